"""The keys of summary.json that a run of pricing has. Null is unknown."""

from collections.abc import Sequence

import numpy as np

from cellprice.analysis.judge import Stretch
from cellprice.analysis.pricing import outage, realised
from cellprice.analysis.pricing.expected import Outcome, against_fixed_prices, evaluate, unaliased
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.means import edges_of, means_over
from cellprice.analysis.pricing.settling import settled_s
from cellprice.analysis.pricing.steady import steady
from cellprice.analysis.pricing.yardstick import best_fixed, yardstick
from cellprice.files import Json
from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.record.series import Samples, mean, number

NEAR_THRESHOLD = 1.1
"""Windows above this much of the margin are counted too."""


def pricing_summary(
    history: History, windows: outage.Windows, whole: Samples, half: Samples, points: int
) -> Json:
    record = history.record
    start_s, end_s = record.kept_from_s, record.length_s
    run, second_half = Stretch(start_s, end_s), Stretch(max(end_s / 2, start_s), end_s)
    return {
        "outage": _outage(history, windows, run, points),
        "realised": _realised(history, run, points)
        | {"second_half": _realised(history, second_half, points)},
        **_steady(history, half),
        "settled_s": settled_s(_outcome(history, whole), record.plan.slot_s),
    }


def limited_figures(record: Record, points: int) -> Json:
    """As much of a summary as pass or fail limits look at, for a small part of its cost."""
    history, end_s = History(record), record.length_s
    half = record.read(record.grid(end_s / 2, end_s, points))
    loads = zip(history.first.users, outage.all_windows(history).load.T, strict=True)
    users = {user: _measured_outage(history, load) for user, load in loads}
    return {"steady": _steady(history, half)["steady"], "outage": {"users": users}}


def _measured_outage(history: History, load: Vector) -> Json:
    """From one user's load in every window."""
    above = load > history.outage.threshold
    measured = {
        "share": float(mean(above.astype(float))),
        "peak": float(load.max(initial=0.0)),
        "longest_s": round(int(outage.spells(above).max(initial=0)) * history.window_s, 6),
        "near_share": float(mean((load > NEAR_THRESHOLD).astype(float))),
    }
    return measured if len(load) and np.isfinite(load).all() else dict.fromkeys(measured)


def _outage(history: History, windows: outage.Windows, run: Stretch, points: int) -> Json:
    threshold, length_s = history.outage.threshold, history.window_s
    best, users = yardstick(history, run, points), {}
    chances = (outage.by_chance(best, level).tolist() for level in (threshold, NEAR_THRESHOLD))
    for user, load, chance, near in zip(history.first.users, windows.load.T, *chances, strict=True):
        users[user] = _measured_outage(history, load) | {
            "chance_share": chance,
            "chance_near_share": near,
        }
    return {
        "window_slots": round(length_s / history.record.plan.slot_s),
        "threshold": threshold,
        "windows": len(windows.load),
        "users": users,
    }


def _realised(history: History, stretch: Stretch, points: int) -> Json:
    network, means = history.first, means_over(history, stretch, points)
    rates = realised.rates(history, edges_of(stretch))[0]
    ever = (each.active for each, _ in history.split(np.linspace(stretch.start_s, stretch.end_s)))
    served = rates[np.any(list(ever), axis=0)]
    squares = len(served) * float(served @ served)
    return {
        "revenue": number(means.revenue),
        "optimum_revenue": means.optimum,
        "revenue_ratio": number(means.revenue_ratio),
        "interference_ratio": _named(network.users, means.load),
        "rate": _named(network.cells, rates),
        "fairness": number(served.sum() ** 2 / squares) if squares else None,
    }


def _outcome(history: History, samples: Samples) -> Outcome:
    return against_fixed_prices(history, unaliased(history, evaluate(history, samples)))


def _steady(history: History, half: Samples) -> Json:
    outcome = _outcome(history, half)
    figures, network = steady(outcome), outcome.network
    last_s = [half.times_s[part] for _, part in history.split(half.times_s)][-1:]
    best = best_fixed(history, network, *(Stretch(each[0], each[-1]) for each in last_s))
    users, links = network.users, network.link_names
    return {
        "optimum": {
            "revenue": best.revenue,
            "basis": best.basis,
            "prices": _named(links, best.prices),
            "multipliers": _named(users, best.multipliers),
            "sinr_db": _named(users, best.sinr_db),
        },
        "steady": {
            "revenue": number(figures.revenue),
            "revenue_ratio": number(figures.revenue_ratio),
            "interference_ratio": _named(users, figures.interference_ratio),
            "rms_error": number(figures.rms_error),
            "sinr_db": _named(users, figures.sinr_db),
            "prices": _named(links, mean(outcome.prices)),
            "multipliers": _named(users, mean(half.of("multiplier", users))),
        },
    }


def _named(names: Sequence[str], values: Vector) -> dict[str, float | None]:
    return dict(zip(names, map(number, values), strict=True))
