"""The charts and marks that every kind of run has."""

from collections.abc import Sequence

from cellprice.analysis import links
from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.record.series import Samples, mean
from cellprice.report import style
from cellprice.report.many_lines import MOST_LINES, TIME, Lines
from cellprice.report.marks import Mark, mark_time_axis


def backhaul_charts(record: Record, samples: Samples) -> list[style.Figure]:
    plan, times_s = record.plan, samples.times_s
    names, asked = links.link_names(plan), links.asked_round_trips_ms(plan, samples)

    def chart(title: str, axis: str, caption: str, values: Vector) -> style.Figure:
        made = Lines(times_s, values, names, "links").chart(title, axis, caption)
        made["y"]["zero"] = True
        return made

    caption = "Solid: measured by echo. Dotted: asked of the proxy."
    delay = chart("Delay", "Round trip (ms)", caption, links.round_trips_ms(plan, samples))
    if len(names) > MOST_LINES:
        line = style.line("asked, mean", times_s, mean(asked, axis=1), style.NEUTRAL, dash="dot")
        delay["traces"].append(line)
    else:
        for index, name in enumerate(names):
            label, colour = f"{name} asked", style.colour(index)
            line = style.line(label, times_s, asked[:, index], colour, dash="dot", width=1)
            delay["traces"].append(line | {"legend": False, "group": name})
    caption = "Age of the newest report that has been answered."
    stale = links.staleness_slots(plan, samples)
    return [delay, chart("Staleness", "Staleness (slots)", caption, stale)]


def mark_faults(
    charts: Sequence[style.Figure], record: Record, start_s: float, end_s: float
) -> None:
    """A fault that lasts the whole run is the backhaul itself, and is not shaded."""
    marks = [Mark(event.at, event.at, event.describe()) for event in record.events()]
    for fault in record.faults(start_s):
        until_s = record.length_s if fault["end_s"] is None else fault["end_s"]
        if fault["start_s"] > 0 or until_s < record.length_s:
            label = fault["description"].replace(" on every link", "")
            marks.append(Mark(fault["start_s"], until_s, label))
    for chart in charts:
        if chart["x"]["title"] == TIME:
            mark_time_axis(chart, marks, start_s, max(end_s, start_s + 1))
