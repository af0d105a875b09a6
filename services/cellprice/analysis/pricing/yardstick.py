"""What the optimum gives, and how much chance moves it. Where gains move, it is clairvoyant."""

import math
import threading
from functools import partial
from typing import NamedTuple

import numpy as np

from cellprice.analysis.cache import cache_of
from cellprice.analysis.judge import Stretch
from cellprice.analysis.pricing.history import History
from cellprice.machine import Vector
from cellprice.radio.chance import variances
from cellprice.radio.clairvoyant import clairvoyant
from cellprice.radio.means import moved_by_plugin
from cellprice.radio.moments import may_alias, spread_over, typical_moments
from cellprice.radio.network import Network
from cellprice.radio.optimum import Optimum, solve
from cellprice.wire.telemetry import SAMPLE_S

_MOST_LINK_MOMENTS = 30_000
_FEWEST_MOMENTS = 8
_GOLDEN = (math.sqrt(5) - 1) / 2
_solving = threading.Lock()


class Yardstick(NamedTuple):
    """At some moments. Variances are those of a mean over one window."""

    times_s: Vector
    weights: Vector
    """[moment]: the share of the time that each stands for."""
    revenue: Vector
    revenue_variance: Vector
    load: Vector
    """[moment, user]: interference over margin. It is 1 unless the margin is slack."""
    load_variance: Vector


def yardstick(history: History, stretch: Stretch, points: int) -> Yardstick:
    start_s, end_s = stretch.start_s, max(stretch.end_s, stretch.start_s + 1e-6)
    if history.moves:
        budget = max(_MOST_LINK_MOMENTS // len(history.first.link_cell), _FEWEST_MOMENTS)
        times_s = _moments(history, start_s, end_s, min(points, budget))
        weights = np.ones(len(times_s))
    else:
        edges_s = np.unique(np.r_[start_s, end_s, history.starts_s.clip(start_s, end_s)])
        times_s, weights = edges_s[:-1], np.diff(edges_s)
    parts = [_rows(history, network, times_s[part]) for network, part in history.split(times_s)]
    rows = np.vstack(parts)
    load, load_variance = np.split(rows[:, 2:], 2, axis=1)
    return Yardstick(times_s, weights / weights.sum(), rows[:, 0], rows[:, 1], load, load_variance)


def best_fixed(history: History, network: Network, window: Stretch | None = None) -> Optimum:
    """The best fixed prices. Where mean gains move, those over ``window``."""
    span_s = None
    if history.moves and window:
        # Rounding a window that moves spares a live view a solution every second.
        step_s = 1 if history.record.ended else max(round(window.length_s / 10), 1)
        start_s, end_s = (round(at / step_s) * step_s for at in (window.start_s, window.end_s))
        span_s = (start_s, max(end_s, start_s + step_s))
    cache, key = cache_of(history.record, "optima"), (_key_of(network), span_s)
    with _solving:
        if key not in cache:
            cache[key] = solve(network, span_s, partial(history.gains, network))
    found: Optimum = cache[key]
    return found


def _moments(history: History, start_s: float, end_s: float, most: int) -> Vector:
    """One time in each of up to ``most`` equal steps."""
    step_s = SAMPLE_S * 2.0 ** max(math.ceil(math.log2((end_s - start_s) / SAMPLE_S / most)), 0)
    network, span_s = history.first, (start_s, end_s)
    times_s = spread_over(span_s, step_s, _GOLDEN)
    all_seen = moved_by_plugin(network) and step_s <= history.record.sample_s
    if all_seen or not may_alias(network, step_s):
        return times_s
    cache, key = cache_of(history.record, "moments"), (span_s, step_s)
    if key not in cache:
        gains = partial(history.gains, network)
        cache[key] = typical_moments(network, gains, times_s, span_s, step_s)
    chosen: Vector = cache[key]
    return chosen


def _rows(history: History, network: Network, times_s: Vector) -> Vector:
    """[time, value]: revenue and its variance, each user's load, and each load's variance."""
    cache, own = cache_of(history.record, "yardstick"), _key_of(network)
    keys = [(own, time_s if history.moves else None) for time_s in times_s.tolist()]
    if missing := [at for at, key in enumerate(keys) if key not in cache]:
        cross, own_gain = history.gains(network, times_s[missing])
        if history.moves:
            revenue, prices, caused = clairvoyant(network, cross, own_gain)
        else:
            best = best_fixed(history, network)
            revenue, prices, caused = (
                np.r_[best.revenue],
                best.prices[None],
                best.interference[None],
            )
        slots = max(round(history.window_s / network.slot_s), 1)
        spread = variances(network, prices, cross, own_gain, slots)
        margin = network.margin
        rows = np.c_[revenue, spread.revenue, caused / margin, spread.interference / margin**2]
        cache.update(zip((keys[at] for at in missing), rows, strict=True))
    return np.array([cache[key] for key in keys])


def _key_of(network: Network) -> int:
    arrays = (network.margin, network.active, network.cross_gain, network.own_gain)
    return hash(b"".join(each.tobytes() for each in arrays))
