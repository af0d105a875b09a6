"""A run, cut at each fault and event, and the stretches of it that states describe."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from cellprice.analysis.judge import LEAST_SLOTS, Stretch
from cellprice.record.reader import Record
from cellprice.record.sampling import START_UP_SLOTS
from cellprice.record.series import on_grid
from cellprice.words import listed

START_UP, AFTER_START_UP = "start-up", "after start-up"
_END = "end of "
_LIVE_SLOTS = 10_000
_LEAST_LIVE_S = 5.0
"""However short a slot is, a live view needs samples, and the stations' notes of stalls."""


class Cut(NamedTuple):
    stretch: Stretch
    cause: str
    only_ends: bool
    """It begins with the end of faults, and with nothing else."""


def cuts(record: Record) -> list[Cut]:
    """A fault that is there from the start begins no phase: it is the backhaul itself."""
    causes: dict[float, list[str]] = defaultdict(list)
    for fault in record.faults():
        start_s, end_s = on_grid(fault["start_s"]), fault["end_s"] and on_grid(fault["end_s"])
        words = fault["description"].replace(" on every link", "")
        causes[start_s].append(words)
        if end_s and end_s > start_s:
            causes[end_s].append(_END + words)
    for event in record.events():
        causes[on_grid(event.at)].append(event.describe())
    only_ends = {at for at, words in causes.items() if all(w.startswith(_END) for w in words)}
    plan, first_s, end_s = record.plan, record.kept_from_s, record.length_s
    named = {at: listed(words) for at, words in causes.items() if 0 < at < end_s - 1e-6}
    started_s = on_grid(min(START_UP_SLOTS * plan.slot_s, (plan.duration_s or math.inf) / 4))
    # A cut soon after the start-up's usual end takes its place, and leaves no sliver between.
    if 0 < started_s < min(end_s, min(named, default=math.inf) - LEAST_SLOTS * plan.slot_s):
        named[started_s] = AFTER_START_UP
    starts = sorted({**named, 0.0: START_UP}.items())
    return [
        Cut(Stretch(max(start_s, first_s), until_s), cause, start_s in only_ends)
        for (start_s, cause), (until_s, _) in itertools.pairwise([*starts, (end_s, "")])
        if until_s > first_s
    ]


def later_part(record: Record, stretch: Stretch) -> Stretch:
    """The second half, but at least 2,000 slots where there are that many."""
    length_s = max(stretch.length_s / 2, LEAST_SLOTS * record.plan.slot_s)
    return Stretch(max(on_grid(stretch.end_s - length_s), stretch.start_s), stretch.end_s)


def judged_stretch(record: Record, all_cuts: list[Cut], *, live: bool) -> Stretch:
    """The second half of the time since the last fault or event, and at least 2,000 slots. The
    end of a fault does not count if the run ended too soon after it to judge what followed."""
    end_s, slot_s = record.length_s, record.plan.slot_s
    if record.ended:
        latest_s = end_s - LEAST_SLOTS * slot_s + 1e-6
        all_cuts = [c for c in all_cuts if not (c.only_ends and c.stretch.start_s > latest_s)]
    changes_s = (c.stretch.start_s for c in all_cuts if c.cause not in (START_UP, AFTER_START_UP))
    length_s = max((end_s - max(changes_s, default=0.0)) / 2, min(LEAST_SLOTS * slot_s, end_s / 2))
    if live:
        length_s = min(length_s, max(_LIVE_SLOTS * slot_s, _LEAST_LIVE_S))
    return Stretch(max(on_grid(end_s - length_s), record.kept_from_s), end_s)


def described(record: Record) -> list[Stretch]:
    """Every stretch that a verdict or a row of the phases describes."""
    all_cuts = cuts(record)
    found = [each for cut in all_cuts for each in (cut.stretch, later_part(record, cut.stretch))]
    return [*found, *(judged_stretch(record, all_cuts, live=live) for live in (False, True))]
