"""The charts of a run, for its report and for the dashboard."""

from collections.abc import Iterator, Sequence

import numpy as np

from cellprice.analysis import links
from cellprice.analysis.pricing import Outcome
from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.record.series import Samples, mean
from cellprice.report import many_lines, style
from cellprice.report.marks import Mark, mark_time_axis
from cellprice.scenario.model import Event

TIME = "Time (s)"


def pricing_charts(outcome: Outcome, samples: Samples) -> list[style.Figure]:
    times_s, users, names = outcome.times_s, outcome.network.users, outcome.network.link_names
    basis = (
        "exact optimum"
        if outcome.best.basis == "closed form"
        else "optimum by sample averages over this time"
    )
    revenue = [
        style.line("revenue", times_s, outcome.revenue),
        style.reference("optimum", times_s, outcome.optimum),
    ]
    return [
        style.figure(
            "Revenue",
            revenue,
            TIME,
            "Revenue per slot",
            caption=f"Expected, and the {basis}. Breaking a margin can earn more.",
        ),
        _interference_chart(outcome),
        style.figure(
            "Prices",
            many_lines.lines(times_s, outcome.prices, names, "links"),
            TIME,
            "Price",
            caption="Per unit of interference, for each cell and user."
            + many_lines.remark(len(names)),
        ),
        style.figure(
            "Multipliers",
            many_lines.lines(times_s, samples.of("multiplier", users), users, "users"),
            TIME,
            "Multiplier λ (price units)",
            caption="Set by the macro station, for each user." + many_lines.remark(len(users)),
        ),
    ]


def _interference_chart(outcome: Outcome) -> style.Figure:
    times_s, users = outcome.times_s, outcome.network.users
    ratios = outcome.interference / outcome.margin
    chart = style.figure(
        "Interference",
        [
            *many_lines.lines(times_s, ratios, users, "users"),
            style.reference("margin", times_s, 1.0),
        ],
        TIME,
        "Interference / margin",
        caption="Expected. Above 1, a user gets more than it tolerates."
        + many_lines.remark(len(users)),
    )
    fit_past_opening(chart, ratios)
    return chart


def fit_past_opening(chart: style.Figure, ratios: Vector) -> None:
    """A run starts far above its margins, which would flatten all that follows."""
    peak, later = (
        float(np.fmax.reduce(part, axis=None, initial=1.5))
        for part in (ratios, ratios[len(ratios) // 5 :])
    )
    if peak > 2 * later:
        chart["layout"]["yaxis"]["range"] = [0, 1.15 * later]
        chart["caption"] += f" An early peak of {peak:,.1f} is off the scale."


def sinr_chart(outcome: Outcome) -> style.Figure:
    users = outcome.network.users
    return style.figure(
        "SINR",
        many_lines.lines(outcome.times_s, outcome.sinr_db, users, "users", low_is_worst=True),
        TIME,
        "SINR (dB)",
        caption="Mean signal over noise and expected interference."
        + many_lines.remark(len(users), low_is_worst=True),
    )


def agent_charts(samples: Samples) -> Iterator[style.Figure]:
    for field, title, what in (
        ("decision", "Decisions", "entries"),
        ("multiplier", "Multipliers", "constraints"),
    ):
        if series := samples.get(field):
            traces = many_lines.lines(samples.times_s, series.values, series.names, what)
            caption = f"Named agent/index.{many_lines.remark(len(series.names))}"
            yield style.figure(title, traces, TIME, title[:-1], caption=caption)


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
            delay.append(trace | {"showlegend": False})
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
        chart["layout"]["yaxis"]["rangemode"] = "tozero"
    return charts


def mark_faults(
    charts: Sequence[style.Figure], record: Record, start_s: float, end_s: float
) -> None:
    """A fault that lasts the whole run is the backhaul itself, and is not shaded."""
    marks = [Mark(event.at, event.at, describe_event(event)) for event in record.events()]
    for fault in record.faults(start_s):
        until_s = record.length_s if fault["end_s"] is None else fault["end_s"]
        if fault["start_s"] > 0 or until_s < record.length_s:
            label = fault["description"].replace(" on every link", "")
            marks.append(Mark(fault["start_s"], until_s, label))
    for chart in charts:
        mark_time_axis(chart, marks, start_s, max(end_s, start_s + 1))


def describe_event(event: Event) -> str:
    if event.type == "margin":
        return f"margin {event.margin_db:g} dB" + (f" for {event.user}" if event.user else "")
    if event.type == "gain":
        return "new gain" + "".join(f" {each}" for each in (event.cell, event.user) if each)
    return f"{event.cell} {event.type}s"
