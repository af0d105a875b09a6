"""The report's charts and tables for the pricing cases."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cellprice.experiments.estimates import half_width
from cellprice.experiments.paper.cases import (
    ASYNCHRONOUS,
    BARRIER,
    DELAYED,
    NAIVE,
    SYNCHRONOUS,
    WIDE_MARGIN,
    Case,
    Networked,
)
from cellprice.experiments.paper.claims import PAPER_SINR_DB
from cellprice.experiments.paper.curves import Curves
from cellprice.machine import Vector
from cellprice.report import style
from cellprice.report.layout import Section, Table

_POINTS = 400
_COLOURS = {ASYNCHRONOUS: 0, DELAYED: 0, SYNCHRONOUS: 1, BARRIER: 3, WIDE_MARGIN: 2}


@dataclass(frozen=True)
class Measured:
    simulated: Mapping[Case, Curves]
    networked: Mapping[Case, Networked]

    def sources(self, case: Case) -> dict[str, Curves]:
        run = self.networked.get(case)
        return {"simulated": self.simulated[case]} | ({"networked": run.curves} if run else {})


def pricing_sections(measured: Measured) -> list[Section]:
    return [part(measured) for part in (_convergence, _waiting, _revenue, _sinr, _figures)]


def _chart(title: str, traces: list[style.Trace], unit: str, *, log_x: bool = True) -> style.Figure:
    return style.figure(title, traces, "Slot t", unit, log_x=log_x)


def _traces(
    measured: Measured,
    names: Mapping[Case, str],
    measure: Callable[[Curves], Vector],
    *,
    first_slot: float = 1.0,
    log_x: bool = True,
) -> list[style.Trace]:
    """For each case: the ensemble's mean in its 95% band, and the networked run dotted."""
    traces = []
    for case, name in names.items():
        colour = style.colour(_COLOURS[case])
        for source, curves in measured.sources(case).items():
            wanted = (np.geomspace if log_x else np.linspace)(first_slot, curves.slots[-1], _POINTS)
            shown = np.unique(np.searchsorted(curves.slots[:-1], wanted))
            slots, values = curves.slots[shown], measure(curves)[shown]
            label, mean = f"{name}, {source}", values.mean(axis=1)
            line = style.line(label, slots, mean, colour, width=2.2)
            if source == "simulated":
                spread = half_width(values)
                band = style.band(label, slots, mean - spread, mean + spread, colour)
                traces.append(band | {"legend": False, "group": label})
            else:
                line = style.line(label, slots, mean, colour, dash="dot", width=1.3)
            traces.append(line | {"group": label})
    return traces


def _level(name: str, curves: Curves, value: float) -> style.Trace:
    return style.reference(name, curves.slots[[1, -1]], value)


def _convergence(measured: Measured) -> Section:
    names = {case: case.label for case in (SYNCHRONOUS, ASYNCHRONOUS)}
    late = measured.simulated[ASYNCHRONOUS].slots[-1] / 10
    measures = (
        ("Average sub-optimality", Curves.suboptimality, "% of the optimum"),
        ("Average violation", Curves.violation, "% of the margin"),
    )
    figures = [
        _chart(title, _traces(measured, names, measure), unit) for title, measure, unit in measures
    ]
    for title, measure, unit in measures:
        traces = _traces(measured, names, measure, first_slot=late, log_x=False)
        figures.append(_chart(f"{title}, from slot {late:,.0f}", traces, unit, log_x=False))
    text = (
        "Sub-optimality is (1/t)·Σ (optimum − revenue), against the exact optimum. It is negative "
        "while prices that break the margin earn more than the optimum. Violation is "
        "(1/t)·[Σ (interference − margin)]₊, as a mean over the two users.\n\n"
        "As in the paper, the synchronous method here takes a step in every slot and pays "
        "nothing for waiting. No real network can do that, so it has no networked run."
    )
    return Section("Sub-optimality and violation", text, figures)


def _waiting(measured: Measured) -> Section:
    names = {BARRIER: "synchronous", DELAYED: "asynchronous"}
    text = (
        "Here both methods have the delayed links, and the synchronous one takes a step only once "
        "a round trip, with a step tuned for that. Values are those of the moment, not averages."
    )
    curves = measured.simulated[ASYNCHRONOUS]
    revenue = _traces(measured, names, lambda each: each.revenue)
    load = _traces(measured, names, lambda each: each.load.mean(axis=-1))
    revenue.append(_level("optimum", curves, curves.optimum))
    load.append(_level("margin", curves, 1.0))
    figures = [
        _chart("Revenue", revenue, "Revenue a slot"),
        _chart("Interference, mean of the users", load, "Interference / margin"),
    ]
    return Section("The cost of waiting", text, figures)


def _revenue(measured: Measured) -> Section:
    names = {ASYNCHRONOUS: "−3 dB", WIDE_MARGIN: "4 dB"}
    revenue = _traces(measured, names, lambda each: each.average(each.revenue))
    load = _traces(measured, names, lambda each: each.average(each.load.mean(axis=-1)))
    for case in names:
        curves = measured.simulated[case]
        level = _level("optimum", curves, curves.optimum) | {"group": "optimum"}
        revenue.append(level | {"legend": case == WIDE_MARGIN})
    load.append(_level("margin", curves, 1.0))
    figures = [
        _chart("Average revenue", revenue, "Revenue a slot"),
        _chart("Average interference", load, "Interference / margin"),
    ]
    text = "The asynchronous method, averaged from the start to slot t, with each margin's optimum."
    return Section("Revenue at margins of −3 and 4 dB", text, figures)


def _sinr(measured: Measured) -> Section:
    by_source = [
        {"the paper": np.array(PAPER_SINR_DB[case], dtype=float)}
        | {name: each.sinr_db().mean(axis=0) for name, each in measured.sources(case).items()}
        for case in (ASYNCHRONOUS, NAIVE)
    ]
    priced, naive = by_source
    rows = []
    for index, user in enumerate(measured.simulated[NAIVE].network.users):
        for source, values in priced.items():
            high, low = values[index], naive[source][index] if source in naive else np.nan
            rows.append([user, source, *(round(float(x), 1) for x in (high, low, high - low))])
    text = (
        "Mean signal over noise plus mean interference, in the second half. The paper gives no "
        "signal or noise level. Ours put the naive method at its 22 dB, so only the gain is a "
        "result."
    )
    columns = ["User", "Source", "Pricing (dB)", "Naive (dB)", "Gain (dB)"]
    return Section("SINR against unit power", text, table=Table(columns, rows))


def _figures(measured: Measured) -> Section:
    rows: list[list[object]] = []
    for case in measured.simulated:
        for source, curves in measured.sources(case).items():
            revenue = float(curves.steady(curves.revenue).mean())
            load = float(curves.steady(curves.load).mean(axis=0).max())
            links: list[object] = [2 * case.delay_slots, None]
            if source == "networked":
                run = measured.networked[case]
                links = [run.round_trip_slots, round(100 * run.late_slots_share, 1)]
            rows.append([case.label, source, revenue, curves.optimum, round(load, 3), *links])
    columns = ["Case", "Source", "Revenue", "Optimum", "Interference / margin"]
    columns += ["Round trip (slots)", "Late slots (%)"]
    text = (
        "Means over the second half; interference is the worse user's. A networked round trip is "
        "the slowest link's median, and leaves out the wait for the next report."
    )
    return Section("Steady figures", text, table=Table(columns, rows))
