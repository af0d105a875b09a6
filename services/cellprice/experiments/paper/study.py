"""The whole study: run the cases, judge the claims, and write the report and the summary."""

import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cellprice.analysis.resources import MOST_LATE_SHARE
from cellprice.experiments.paper.cases import (
    ASYNCHRONOUS,
    CASES,
    DELAYED,
    SYNCHRONOUS,
    TAU,
    Case,
    run_case,
    simulate_case,
)
from cellprice.experiments.paper.claims import RULES, judge
from cellprice.experiments.paper.curves import Curves
from cellprice.experiments.paper.sections import Measured, pricing_sections
from cellprice.experiments.paper.theorem import theorem_sections
from cellprice.files import write_json, write_whole
from cellprice.report.layout import Banner, Section, Table, render_page

_FORMAT = 1
_HEADINGS = {
    "disagrees": "Where we disagree",
    "unresolved": "What is unresolved",
    "agrees": "Where we agree",
}
_FIXED_PRICE_SLOTS = 4000
"""Under ``naive`` nothing moves, so a longer run would show no more."""


@dataclass(frozen=True)
class _Scale:
    slots: int
    seeds: int
    networked: tuple[Case, ...]

    def length(self, case: Case) -> int:
        return min(self.slots, _FIXED_PRICE_SLOTS) if case.method == "naive" else self.slots


_FULL = _Scale(30_000, 200, tuple(case for case in CASES if case not in (SYNCHRONOUS, DELAYED)))
_QUICK = _Scale(4000, 16, (ASYNCHRONOUS,))


def reproduce(out: Path, *, quick: bool, say: Callable[[str], None]) -> dict[str, Any]:
    """Write report.html, summary.json and a folder for each networked run into ``out``.

    One thing runs at a time, so that nothing here makes a networked run's slots late.
    """
    scale = _QUICK if quick else _FULL
    steps, total = itertools.count(1), len(scale.networked) + len(CASES) + 1

    def begin(text: str) -> None:
        say(f"[{next(steps)}/{total}] {text}")

    networked, simulated = {}, {}
    for case in scale.networked:
        begin(f"networked run: {case.label}, {scale.length(case):,} slots")
        networked[case] = run_case(case, scale.length(case), out / case.name, say)
    for case in CASES:
        begin(f"simulation: {case.label}, {scale.seeds} seeds")
        simulated[case] = simulate_case(case, scale.length(case), scale.seeds)
    begin("simulation: Theorem 1")
    theorem, rates = theorem_sections(quick)
    measured = Measured(simulated, networked)
    summary = _summarize(measured, rates, scale)
    write_whole(out / "report.html", [_render(summary, [*pricing_sections(measured), *theorem])])
    write_json(out / "summary.json", summary)
    return summary


def summary_lines(summary: dict[str, Any]) -> list[str]:
    """The findings as lines for a terminal."""
    lines = []
    for finding in summary["findings"]:
        lines += [f"{finding['verdict']:<11}{finding['claim']}", f"{'':<11}{finding['measured']}"]
    return [*lines, "", summary["headline"], *summary["notes"]]


def _summarize(measured: Measured, rates: dict[str, Any], scale: _Scale) -> dict[str, Any]:
    findings = judge(measured.simulated, rates)
    count = Counter(finding.verdict for finding in findings)
    notes = []
    if late := [
        f"{run.late_slots_share:.1%} ({case.label})"
        for case, run in measured.networked.items()
        if run.late_slots_share > MOST_LATE_SHARE
    ]:
        notes.append(
            f"This machine could not keep up: {', '.join(late)} of slots ran late. That adds delay "
            "to the networked runs, but changes no simulated figure or verdict."
        )
    if slowed := [case.label for case, run in measured.networked.items() if run.slower != 1]:
        notes.append(f"These networked runs were slowed to fit this machine: {'; '.join(slowed)}.")
    if scale is _QUICK:
        notes.insert(0, "This was a quick trial, too short to judge the paper by.")
    return {
        "format": _FORMAT,
        "kind": "reproduce",
        "quick": scale is _QUICK,
        "slots": scale.slots,
        "seeds": scale.seeds,
        "headline": (
            f"Of {len(findings)} claims, the simulated figures agree with {count['agrees']}, "
            f"disagree with {count['disagrees']} and leave {count['unresolved']} unresolved."
        ),
        "notes": notes,
        "findings": [asdict(finding) for finding in findings],
        "simulated": {
            case.name: _figures(curves) | {"settled_slot": curves.settled_slot()}
            for case, curves in measured.simulated.items()
        },
        "networked": {
            case.name: _figures(run.curves)
            | {"late_slots_share": run.late_slots_share, "round_trip_slots": run.round_trip_slots}
            | {"slower": run.slower}
            for case, run in measured.networked.items()
        },
        "theorem": rates,
    }


def _figures(curves: Curves) -> dict[str, Any]:
    users = curves.network.users
    load, sinr_db = curves.steady(curves.load).mean(axis=0), curves.sinr_db().mean(axis=0)
    return {
        "optimum": curves.optimum,
        "revenue": float(curves.steady(curves.revenue).mean()),
        "interference_ratio": dict(zip(users, load.tolist(), strict=True)),
        "sinr_db": dict(zip(users, sinr_db.tolist(), strict=True)),
        "suboptimality_percent": float(curves.suboptimality()[-1].mean()),
        "violation_percent": float(curves.violation()[-1].mean()),
    }


def _render(summary: dict[str, Any], sections: list[Section]) -> str:
    verdicts = []
    for verdict, heading in _HEADINGS.items():
        found = [each for each in summary["findings"] if each["verdict"] == verdict]
        if rows := [[each["claim"], each["measured"]] for each in found]:
            verdicts.append(Section(heading, table=Table(["The paper", "Simulated"], rows)))
    scenario = ASYNCHRONOUS.scenario()
    sources = (
        f"{RULES}\n\n"
        "Solid lines are simulated: the stations' own update code, offline, as a mean over "
        f"{summary['seeds']} seeds with its 95% interval shaded. The asynchronous method is the "
        f"paper's rule: each step uses a price and samples that are τ = {TAU} slots old, and the "
        "present multiplier.\n\n"
        "Dotted lines are networked: one run of the paper scenario as processes on real sockets, "
        f"with a slot of {scenario.slot * 1000:g} ms, a report every "
        f"{scenario.report_every * 1000:g} ms and that scenario's latency. One seed scatters "
        "around the mean. Each run's own report is in a folder beside this page."
    )
    return render_page(
        "The paper's results",
        [*verdicts, Section("How this was measured", sources), *sections],
        subtitle="Bedi, Koppel and Rajawat, “Asynchronous Decentralized Stochastic Optimization "
        "in Heterogeneous Networks”",
        banner=Banner("result", summary["headline"], summary["notes"]),
    )
