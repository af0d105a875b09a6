"""The charts of a run of pricing."""

import numpy as np

from cellprice.analysis.judge import Stretch
from cellprice.analysis.pricing.expected import Outcome, outruns_samples
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.outage import all_windows
from cellprice.machine import Vector
from cellprice.record.series import Samples
from cellprice.report import style
from cellprice.report.many_lines import TIME, Lines

_OPENING_SLOTS = 2000


def received_loads(history: History, samples: Samples) -> tuple[Vector, Vector]:
    """The middles of the windows in the samples' time, and each one's [window, user] load. Where
    they are more than the samples, the worst of a few stands for them, so that no peak is lost."""
    times_s = samples.times_s
    span = Stretch(*times_s[[0, -1]].tolist()) if len(times_s) else Stretch(0.0, 0.0)
    edges_s, load = all_windows(history).within(span)
    if not len(load):
        return np.empty(0), load
    starts = np.arange(0, len(load), len(load) // (len(times_s) + 1) + 1)
    ends_s = np.r_[edges_s[starts[1:]], edges_s[-1]]
    return (edges_s[starts] + ends_s) / 2, np.maximum.reduceat(load, starts)


def received_chart(history: History, samples: Samples) -> style.Figure:
    (times_s, load), users = received_loads(history, samples), history.first.users
    span_s = [*samples.times_s[:1], *samples.times_s[-1:]]
    margin = style.reference("margin", span_s, 1.0)
    threshold = history.outage.threshold
    limit = style.line(
        "outage", span_s, [threshold] * len(span_s), style.NEUTRAL, dash="dot", width=1
    )
    caption = f"What users really received, as means over {history.window_s:g} s."
    lines = Lines(times_s, load, users, "users")
    return lines.chart("Interference", "Interference / margin", caption, margin, limit)


def revenue_chart(history: History, outcome: Outcome) -> style.Figure:
    times_s = outcome.times_s
    traces = [
        style.line("revenue", times_s, outcome.revenue),
        style.reference("optimum", times_s, outcome.optimum),
    ]
    basis = "Realised" if outruns_samples(history, times_s) else "Expected at the prices"
    best = "clairvoyant" if history.moves else "exact"
    caption = f"{basis}, and the {best} optimum. Breaking a margin can earn more."
    return style.figure("Revenue", traces, TIME, "Revenue per slot", caption=caption)


def expected_chart(history: History, outcome: Outcome) -> style.Figure:
    times_s, users = outcome.times_s, outcome.network.users
    ratios = outcome.interference / outcome.margin
    caption = "At each moment's prices, which shows swings within a window."
    lines, margin = Lines(times_s, ratios, users, "users"), style.reference("margin", times_s, 1.0)
    chart = lines.chart("Expected interference", "Interference / margin", caption, margin)
    # A run can start far above its margins, which would flatten all that follows.
    later = ratios[times_s > _OPENING_SLOTS * history.record.plan.slot_s]
    peak, highest = (
        float(np.fmax.reduce(each, axis=None, initial=1.5)) for each in (ratios, later)
    )
    if len(later) and peak > 2 * highest:
        chart["y"]["range"] = [0, 1.15 * highest]
        chart["caption"] += f" An early peak of {peak:,.1f} is off the scale."
    return chart


def prices_chart(outcome: Outcome) -> style.Figure:
    caption = "Per unit of interference, for each cell and user."
    lines = Lines(outcome.times_s, outcome.prices, outcome.network.link_names, "links")
    return lines.chart("Prices", "Price", caption)


def multipliers_chart(history: History, samples: Samples) -> style.Figure:
    users, caption = history.first.users, "Set by the macro station, for each user."
    lines = Lines(samples.times_s, samples.of("multiplier", users), users, "users")
    return lines.chart("Multipliers", "Multiplier λ (price units)", caption)


def sinr_chart(outcome: Outcome) -> style.Figure:
    caption = "Mean signal over noise and mean interference."
    network, sinr_db = outcome.network, outcome.network.sinr_db(outcome.interference)
    lines = Lines(outcome.times_s, sinr_db, network.users, "users", low_is_worst=True)
    return lines.chart("SINR", "SINR (dB)", caption)
