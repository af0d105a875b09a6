"""The phases of a run as a table that stays short, however many there are."""

from collections import Counter
from collections.abc import Sequence
from typing import get_args

from cellprice.analysis.states import State
from cellprice.files import Json
from cellprice.report.layout import Table
from cellprice.words import UNKNOWN, shown, state_words

MOST_ROWS = 12
_LATEST = 3
_LONGEST_CAUSE = 60
_FIGURES = {
    "revenue_ratio": ("Revenue", ".1%", ""),
    "interference_ratio": ("Interference", ",.2f", ""),
    "objective": ("Objective", ".5g", ""),
    "violation": ("Violation", ".2g", ""),
    "outage_share": ("Outage", ".1%", ""),
    "peak": ("Peak", ",.2f", ""),
    "round_trip_ms": ("Round trip", ",.0f", " ms"),
}
"""A phase has those of its kind of problem."""


def phase_table(phases: Sequence[Json], most_rows: int = MOST_ROWS) -> Table:
    """With more phases than rows: the first, the latest and the worst, and a count of the rest."""
    kept = _chosen(phases, most_rows)
    keys = [key for key in _FIGURES if phases and key in phases[0]]
    real = any(phase.get("machine_delay_ms") is not None for phase in phases)
    rows = [
        [
            f"{round(phase['start_s'], 2):.9g}–{round(phase['end_s'], 2):.9g}",
            _shortened(phase["cause"]),
            state_words(phase["state"]),
            *(shown(phase[key], *_FIGURES[key][1:]) for key in keys),
            *[asked_and_added(phase)] * real,
            _recovery(phase),
        ]
        for phase in (phases[at] for at in kept)
    ]
    rest = Counter(phase["state"] for at, phase in enumerate(phases) if at not in set(kept))
    counts = ", ".join(f"{count} {state_words(state)}" for state, count in rest.most_common())
    titles = [*(_FIGURES[key][0] for key in keys), *["Asked + machine"] * real]
    return Table(
        ["Time (s)", "Phase", "State", *titles, "Recovery"],
        rows,
        states=[phases[at]["state"] for at in kept],
        footnote=f"{rest.total()} milder phases are not shown: {counts}." if rest else "",
        text_columns=3,
    )


def asked_and_added(figures: Json) -> str:
    """The round trip that was asked for, and the delay that the machine added to it."""
    if figures.get("machine_delay_ms") is None:
        return UNKNOWN
    return f"{figures['asked_round_trip_ms']:,.0f} + {figures['machine_delay_ms']:,.0f} ms"


def _chosen(phases: Sequence[Json], most: int) -> list[int]:
    def severity(at: int) -> tuple[bool, bool, float, int]:
        phase = phases[at]
        always = at == 0 or at >= len(phases) - _LATEST
        harm = (phase.get("peak") or 1.0) if phase["outage_share"] else 0.0
        return always, phase["state"] == "failed", harm, get_args(State).index(phase["state"])

    return sorted(sorted(range(len(phases)), key=severity, reverse=True)[:most])


def _shortened(cause: str) -> str:
    return cause if len(cause) <= _LONGEST_CAUSE else cause[: _LONGEST_CAUSE - 1] + "…"


def _recovery(phase: Json) -> str:
    if phase["recovery_s"] is None:
        return "not yet" if phase["outage_share"] else UNKNOWN
    return f"{round(phase['recovery_s'], 1):.9g} s"
