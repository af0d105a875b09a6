"""Several runs on the same charts."""

from collections.abc import Sequence

from cellprice.analysis import links
from cellprice.record.reader import Record
from cellprice.report import many_lines, style
from cellprice.report.display import display_of
from cellprice.report.many_lines import TIME

_CHARTS = (
    ("Interference", "Interference / margin", "What each run's worst user received.", "margin"),
    ("Revenue", "Revenue / optimum", "Each run against its own optimum.", "optimum"),
    ("Prices", "Price", "The mean over links.", None),
    ("Multipliers", "Multiplier λ (price units)", "The mean over users.", None),
    ("Delay", "Round trip (ms)", "The slowest link.", None),
    ("Staleness", "Staleness (slots)", "The stalest link.", None),
)


def overlay_charts(
    runs: Sequence[tuple[str, Record]], start_s: float, end_s: float, points: int
) -> list[style.Figure]:
    """One line a labelled run. A run of agents appears only in the charts of the backhaul."""
    traces: dict[str, list[style.Trace]] = {title: [] for title, *_ in _CHARTS}
    for index, (label, record) in enumerate(runs):
        samples = record.read(record.grid(start_s, end_s, points))
        plan, times_s = record.plan, samples.times_s
        curves = display_of(record).curves(samples) | {
            "Delay": (times_s, many_lines.highest(links.round_trips_ms(plan, samples))),
            "Staleness": (times_s, many_lines.highest(links.staleness_slots(plan, samples))),
        }
        for title, curve in curves.items():
            colour, dash = style.colour(index), style.dash(index)
            traces[title].append(style.line(label, *curve, colour, dash=dash))
    return [
        style.figure(
            title,
            [*traces[title], *([style.reference(target, [start_s, end_s], 1.0)] if target else [])],
            TIME,
            axis,
            caption=caption,
        )
        for title, axis, caption, target in _CHARTS
        if traces[title]
    ]
