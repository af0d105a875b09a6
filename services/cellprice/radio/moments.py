"""Choosing the moments at which moving gains are sampled, so that they alias with no period."""

import math
from collections.abc import Iterator

import numpy as np

from cellprice.machine import Vector
from cellprice.radio.means import MeanGains, moved_by_plugin, traces_of
from cellprice.radio.network import Network

_TURNS = np.sqrt([2.0, 3.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0])
"""Each gives moments that alias only with narrow bands of periods, and each with others."""
_TYPICAL = 0.02
"""Of a gain's standard deviation: an error in its mean that is near enough."""
_MOST_SLOTS = 2**14
_MOST_LINK_SLOTS = 500_000


def may_alias(network: Network, step_s: float) -> bool:
    """With moments that far apart. The built-in models have no period."""
    holds_s = (np.diff(np.r_[each.times_s, each.period_s]) for each in traces_of(network))
    brief = ((each > 0) & (each < 1.99 * step_s) for each in holds_s)
    return moved_by_plugin(network) or any(each.any() for each in brief)


def typical_moments(
    network: Network, gains: MeanGains, usual_s: Vector, span_s: tuple[float, float], step_s: float
) -> Vector:
    """``usual_s``, which are ``step_s`` apart, if every link's gains have the same mean and mean
    square at them as over the span's slots. Otherwise the best of other moments as far apart."""
    (start_s, end_s), slot_s = span_s, network.slot_s
    first, end = math.ceil(start_s / slot_s), math.ceil(end_s / slot_s)
    if first >= end:
        return usual_s
    affordable = min(_MOST_LINK_SLOTS // len(network.link_cell), _MOST_SLOTS)
    count = min(max(affordable, 4 * len(usual_s)), end - first)
    edges = np.linspace(first, end, count + 1).astype(np.int64)
    slots = np.random.default_rng(0).integers(edges[:-1], edges[1:])

    def powers(times_s: Vector) -> Vector:
        """[power, gain]: the means of its first, second and fourth power."""
        parts = np.array_split(times_s, len(times_s) // affordable + 1)
        drawn = (np.hstack(gains(part)) for part in parts)
        sums = [[(each**power).sum(axis=0) for power in (1, 2, 4)] for each in drawn]
        return np.asarray(np.sum(sums, axis=0) / len(times_s))

    truth = powers(slots.astype(float) * slot_s)
    spread = np.sqrt(abs(truth[1:] - truth[:2] ** 2)) + 1e-6 * truth[:2] + 1e-300
    best, least = usual_s, math.inf
    for times_s in (usual_s, *_others(span_s, step_s, slot_s)):
        error = float((abs(powers(times_s) - truth)[:2] / spread).max())
        if error < least:
            best, least = times_s, error
        if least <= _TYPICAL:
            break
    return best


def spread_over(span_s: tuple[float, float], step_s: float, turn: float) -> Vector:
    """One time in each step, a ``turn`` of the step further on than the last. The times stay the
    same as the span moves on."""
    start_s, end_s = span_s
    steps = np.arange(math.floor(start_s / step_s), math.ceil(end_s / step_s))
    times_s = (steps + (steps + 1) * turn % 1) * step_s
    inside: Vector = times_s[(times_s >= start_s) & (times_s < end_s)]
    return inside if len(inside) else np.array([(start_s + end_s) / 2])


def _others(span_s: tuple[float, float], step_s: float, slot_s: float) -> Iterator[Vector]:
    """At the starts of slots, which is where the radio reads a trace."""
    for turn in _TURNS:
        yield np.ceil(spread_over(span_s, step_s, turn) / slot_s) * slot_s
