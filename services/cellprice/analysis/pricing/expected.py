"""What the recorded prices earn and cause in expectation, beside the optimum in force."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cellprice.analysis.judge import Stretch
from cellprice.analysis.pricing import realised
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.yardstick import best_fixed, yardstick
from cellprice.faults.registry import FAULT_TYPES
from cellprice.machine import Vector
from cellprice.radio.evaluate import expected
from cellprice.radio.means import fastest_change_s
from cellprice.radio.network import Network
from cellprice.record.series import Samples


@dataclass(frozen=True)
class Outcome:
    """Arrays are [time], [time, user] or [time, link], with NaN in gaps."""

    network: Network
    """As it is at the last time."""
    times_s: Vector
    prices: Vector
    revenue: Vector
    interference: Vector
    margin: Vector
    optimum: Vector
    """The optimum's revenue."""
    target: Vector
    """The optimum's interference: the margin, unless that is slack."""


def evaluate(history: History, samples: Samples, prices: Vector | None = None) -> Outcome:
    """At the times of ``samples``, and by default at their prices."""
    times_s, first = samples.times_s, history.first
    prices = samples.of("price", first.link_names) if prices is None else prices
    silent = _switched_off(history, times_s) & np.isnan(prices)
    revenue, optimum = np.empty((2, len(times_s)))
    interference, margin, target = np.empty((3, len(times_s), len(first.users)))
    for network, part in history.split(times_s):
        cross, own = history.gains(network, times_s[part])
        paid = np.where(silent[part], network.total_max, prices[part])
        result = expected(network, paid, history.power, np.where(silent[part], 0.0, cross), own)
        revenue[part], interference[part] = result.revenue, result.interference
        stretch = Stretch(times_s[part][0], times_s[part][-1])
        best = yardstick(history, stretch, len(result.revenue))
        nearest = np.searchsorted((best.times_s[1:] + best.times_s[:-1]) / 2, times_s[part])
        margin[part], optimum[part] = network.margin, best.revenue[nearest]
        target[part] = best.load[nearest] * network.margin
    last = history.at(times_s.max(initial=0.0))
    return Outcome(last, times_s, prices, revenue, interference, margin, optimum, target)


def against_fixed_prices(history: History, outcome: Outcome) -> Outcome:
    """With the best fixed prices over its times in place of the clairvoyant optimum."""
    times_s, optimum, target = outcome.times_s, outcome.optimum.copy(), outcome.target.copy()
    for network, part in history.split(times_s):
        best = best_fixed(history, network, Stretch(times_s[part][0], times_s[part][-1]))
        optimum[part], target[part] = best.revenue, best.interference
    return replace(outcome, optimum=optimum, target=target)


def outruns_samples(history: History, times_s: Vector) -> bool:
    """The gains change between these times, so values at them may not be typical."""
    return len(times_s) > 1 and fastest_change_s(history.first) < 0.99 * (times_s[1] - times_s[0])


def unaliased(history: History, outcome: Outcome) -> Outcome:
    """Where the gains outrun the samples, realised means over windows take the place of expected
    values. A record without revenue has the expected revenue a unit of interference."""
    times_s = outcome.times_s
    if not outruns_samples(history, times_s):
        return outcome
    stride = max(round(history.window_s / (times_s[1] - times_s[0])), 1)
    edges_s = np.unique(np.r_[times_s[::stride], times_s[-1]])
    within = np.searchsorted(edges_s, times_s, side="right").clip(1, len(edges_s) - 1) - 1
    interference = realised.interference(history, edges_s)[within]
    revenue = realised.revenue(history, edges_s)[within]
    if np.isnan(revenue).all():
        caused = np.maximum(outcome.interference.sum(axis=1), 1e-300)
        revenue = outcome.revenue / caused * interference.sum(axis=1)
    return replace(outcome, revenue=revenue, interference=interference)


def _switched_off(history: History, times_s: Vector) -> np.ndarray:
    """[time, link]: a fault holds the cell's process down, so it transmits nothing."""
    record, network = history.record, history.first
    hosts = record.plan.hosts()
    stations = np.array([hosts[cell] for cell in network.cells])[network.link_cell]
    off = np.zeros((len(times_s), len(stations)), dtype=bool)
    for fault in record.faults(times_s.min(initial=math.inf)):
        if fault["stations"] and getattr(FAULT_TYPES[fault["fault"]["type"]], "stops_radio", False):
            end_s = math.inf if fault["end_s"] is None else fault["end_s"]
            during = (times_s >= fault["start_s"]) & (times_s <= end_s)
            off |= during[:, None] & np.isin(stations, fault["stations"])
    return off
