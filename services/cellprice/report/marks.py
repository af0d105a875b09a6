"""Faults and events on a chart's time axis."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from cellprice.report import style

_MOST_MARKS = 40


@dataclass(frozen=True)
class Mark:
    """A stretch of time, or a moment if it has no length."""

    start_s: float
    end_s: float
    label: str


def mark_time_axis(
    chart: style.Figure, marks: Sequence[Mark], start_s: float, end_s: float
) -> None:
    """Show ``start_s`` to ``end_s`` with the marks in it."""
    seen = [
        Mark(max(mark.start_s, start_s), min(mark.end_s, end_s), mark.label)
        for mark in sorted(marks, key=lambda mark: mark.start_s)
        if mark.end_s >= start_s and mark.start_s <= end_s
    ]
    if len(seen) > _MOST_MARKS:
        seen = _merged(seen, gap_s=(end_s - start_s) / _MOST_MARKS)
    chart["x"]["range"] = [start_s, end_s]
    chart["marks"] = [asdict(mark) for mark in seen]


def _merged(marks: Sequence[Mark], gap_s: float) -> list[Mark]:
    """Marks closer than ``gap_s`` as one, so that a run of many faults draws quickly."""
    groups = [[marks[0]]]
    reach_s = marks[0].end_s
    for mark in marks[1:]:
        if mark.start_s > reach_s + gap_s:
            groups.append([])
        groups[-1].append(mark)
        reach_s = max(reach_s, mark.end_s)
    return [
        Mark(group[0].start_s, max(mark.end_s for mark in group), f"{len(group)} faults or events")
        if len(group) > 1
        else group[0]
        for group in groups
    ]
