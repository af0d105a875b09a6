"""Several runs on the same charts."""

from collections.abc import Sequence

from cellprice.analysis import links
from cellprice.analysis.pricing import evaluate
from cellprice.record.reader import Record
from cellprice.record.series import mean
from cellprice.report import many_lines, style
from cellprice.report.charts import TIME

_CHARTS = (
    ("Revenue", "Revenue / optimum", "Each run against its own optimum.", "optimum"),
    ("Interference", "Interference / margin", "Each run's worst user.", "margin"),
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
        curves = {
            "Delay": many_lines.highest(links.round_trips_ms(record.plan, samples)),
            "Staleness": many_lines.highest(links.staleness_slots(record.plan, samples)),
        }
        if record.plan.kind == "pricing":
            outcome = evaluate(record, samples.times_s, samples)
            curves |= {
                "Revenue": outcome.revenue / outcome.optimum.clip(min=1e-300),
                "Interference": many_lines.highest(outcome.interference / outcome.margin),
                "Prices": mean(outcome.prices, axis=1),
                "Multipliers": mean(samples.of("multiplier", outcome.network.users), axis=1),
            }
        for title, curve in curves.items():
            colour, dash = style.colour(index), style.dash(index)
            traces[title].append(style.line(label, samples.times_s, curve, colour, dash=dash))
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
