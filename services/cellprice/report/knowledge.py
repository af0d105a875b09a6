"""The chart of what stations take interference to be, beside what it is."""

import math

import numpy as np

from cellprice.analysis.judge import Stretch
from cellprice.analysis.pricing import realised
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.measured import measured
from cellprice.analysis.pricing.outage import all_windows
from cellprice.machine import Vector
from cellprice.record.series import mean
from cellprice.report import style
from cellprice.report.many_lines import TIME

_MOST_POINTS = 200


def knowledge_charts(history: History, times_s: Vector) -> list[style.Figure]:
    """There is none where cells know their gains and users measure nothing. It shows one user,
    since three lines for each could not be told apart."""
    believes, measures = history.record.has("believed_total"), history.first.measuring
    if not (believes or measures):
        return []
    span_s = [*times_s[:1], *times_s[-1:]]
    edges_s, load = all_windows(history).within(Stretch(*(span_s or (0.0, 0.0))))
    user = int(np.nan_to_num(mean(load**2)).argmax())
    windows = max(math.ceil(len(load) / _MOST_POINTS), 1)
    edges_s = np.unique(np.r_[edges_s[::windows], edges_s[-1:]])
    series: dict[str, Vector] = {}
    if len(load):
        series["true"] = realised.interference(history, edges_s)
        if measures:
            series["measured"] = measured(history, edges_s)
        if believes:
            series["believed"] = realised.interference(history, edges_s, "believed_total")
        margins = history.margins(edges_s)
        series = {name: (values / margins)[:, user] for name, values in series.items()}
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    lines = [
        style.line(name, middles_s, values, style.colour(at))
        for at, (name, values) in enumerate(series.items())
    ]
    beside = ["its measurements"] * bool(measures) + ["the cells' belief"] * believes
    chart = style.figure(
        "Known interference",
        [*lines, style.reference("margin", span_s, 1.0)],
        TIME,
        "Interference / margin",
        caption=f"What {history.first.users[user]}, the most loaded user, received beside "
        f"{' and '.join(beside)}, as means over {windows * history.window_s:g} s.",
    )
    return [chart]
