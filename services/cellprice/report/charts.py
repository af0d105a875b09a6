"""The charts and marks that every kind of run has."""

from collections.abc import Sequence

from cellprice.analysis import links
from cellprice.record.reader import Record
from cellprice.record.series import Samples, mean
from cellprice.report import many_lines, style
from cellprice.report.marks import Mark, mark_time_axis

TIME = "Time (s)"


def backhaul_charts(record: Record, samples: Samples) -> list[style.Figure]:
    plan, times_s = record.plan, samples.times_s
    names, asked = links.link_names(plan), links.asked_round_trips_ms(plan, samples)
    delay = many_lines.lines(times_s, links.round_trips_ms(plan, samples), names, "links")
    if len(names) > many_lines.MOST_LINES:
        delay.append(
            style.line("asked, mean", times_s, mean(asked, axis=1), style.NEUTRAL, dash="dot")
        )
    else:
        for index, name in enumerate(names):
            trace = style.line(
                f"{name} asked", times_s, asked[:, index], style.colour(index), dash="dot", width=1
            )
            delay.append(trace | {"legend": False, "group": name})
    charts = [
        style.figure(
            "Delay",
            delay,
            TIME,
            "Round trip (ms)",
            caption="Solid: measured by echo. Dotted: asked of the proxy."
            + many_lines.remark(len(names)),
        ),
        style.figure(
            "Staleness",
            many_lines.lines(times_s, links.staleness_slots(plan, samples), names, "links"),
            TIME,
            "Staleness (slots)",
            caption="Age of the newest report that has been answered."
            + many_lines.remark(len(names)),
        ),
    ]
    for chart in charts:
        chart["y"]["zero"] = True
    return charts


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
