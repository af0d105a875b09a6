"""A run, cut at each fault and event, with the start-up as a phase of its own."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from cellprice.analysis.cache import cache_of
from cellprice.analysis.findings import figures, findings
from cellprice.analysis.judge import LEAST_SLOTS, Finding, Json, Judge, Stretch, judge_of
from cellprice.record.reader import Record
from cellprice.record.sampling import START_UP_SLOTS
from cellprice.record.series import on_grid
from cellprice.words import listed

START_UP, AFTER_START_UP = "start-up", "after start-up"
_ALL_POINTS, _FEWEST_POINTS, _MOST_POINTS = 6000, 40, 1200
_NOT_IN_A_PHASE = ("loads", "optimum_revenue", "optimum")


class Cut(NamedTuple):
    stretch: Stretch
    cause: str


def cuts(record: Record) -> list[Cut]:
    """A fault that is there from the start begins no phase: it is the backhaul itself."""
    causes: dict[float, list[str]] = defaultdict(list)
    for fault in record.faults():
        start_s, end_s = on_grid(fault["start_s"]), fault["end_s"] and on_grid(fault["end_s"])
        words = fault["description"].replace(" on every link", "")
        causes[start_s].append(words)
        if end_s and end_s > start_s:
            causes[end_s].append(f"end of {words}")
    for event in record.events():
        causes[on_grid(event.at)].append(event.describe())
    plan, first_s, end_s = record.plan, record.kept_from_s, record.length_s
    named = {at: listed(words) for at, words in causes.items() if 0 < at < end_s - 1e-6}
    started_s = on_grid(min(START_UP_SLOTS * plan.slot_s, (plan.duration_s or math.inf) / 4))
    # A cut soon after the start-up's usual end takes its place, and leaves no sliver between.
    if 0 < started_s < min(end_s, min(named, default=math.inf) - LEAST_SLOTS * plan.slot_s):
        named[started_s] = AFTER_START_UP
    starts = sorted({**named, 0.0: START_UP}.items())
    return [
        Cut(Stretch(max(start_s, first_s), until_s), cause)
        for (start_s, cause), (until_s, _) in itertools.pairwise([*starts, (end_s, "")])
        if until_s > first_s
    ]


def later_part(record: Record, stretch: Stretch) -> Stretch:
    """The second half, but at least 2,000 slots where there are that many."""
    length_s = max(stretch.length_s / 2, LEAST_SLOTS * record.plan.slot_s)
    return Stretch(max(on_grid(stretch.end_s - length_s), stretch.start_s), stretch.end_s)


def phases(record: Record, points: int) -> list[Json]:
    all_cuts, cache = cuts(record), cache_of(record, "phases")
    share = max(_ALL_POINTS // max(len(all_cuts), 1), _FEWEST_POINTS)
    judge, rows = judge_of(record, min(points, share, _MOST_POINTS)), []
    for cut in all_cuts:
        row = cache.get((cut, points)) or _phase(judge, cut)
        if record.ended or cut.stretch.end_s < min(record.final_until_s, record.length_s):
            cache[cut, points] = row
        rows.append(row)
    return rows


def _phase(judge: Judge, cut: Cut) -> Json:
    record, stretch = judge.record, cut.stretch
    later = later_part(record, stretch)
    own = judge.finding(later)
    holds = own.state == "holding"
    if holds and (harm := judge.harm(stretch)):
        own = Finding("recovered", "", harm=harm)
    state, recovery_s = findings(judge, own, later, stretch)[0].state, None
    if holds and state not in ("cell_lost", "failed"):
        recovery_s = round(
            min(judge.unsettled_until_s(stretch), stretch.end_s) - stretch.start_s, 6
        )
    shown = {k: v for k, v in figures(judge, stretch).items() if k not in _NOT_IN_A_PHASE}
    return shown | {"cause": cut.cause, "state": state, "recovery_s": recovery_s}
