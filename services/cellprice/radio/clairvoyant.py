"""The clairvoyant optimum: at each moment, the best prices for the mean gains of that moment."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cellprice.machine import Vector
from cellprice.radio.averages import Averages, laws_of
from cellprice.radio.copies import stack
from cellprice.radio.dual import Balance, balance
from cellprice.radio.local_search import floored_cells, reload
from cellprice.radio.network import Network
from cellprice.radio.tariff import Tariff

_TOLERANCE = 1e-3
"""Of each margin. Revenue is corrected to first order, so its error is far smaller."""
_ROUNDS = 30
_LINKS_AT_ONCE = 20_000
_HOPELESS = 1e3
"""A multiplier this many times total_max belongs to a margin that cannot be met."""


class Clairvoyant(NamedTuple):
    revenue: Vector
    """[time]"""
    prices: Vector
    """[time, link]"""
    interference: Vector
    """[time, user]"""


def clairvoyant(network: Network, cross_gain: Vector, own_gain: Vector) -> Clairvoyant:
    """For mean gains given as [time, link]. All times are solved together, as disjoint copies."""
    pieces = min(-(-cross_gain.size // _LINKS_AT_ONCE), len(cross_gain))
    gains = zip(np.array_split(cross_gain, pieces), np.array_split(own_gain, pieces), strict=True)
    solved = [_solve(network, cross, own) for cross, own in gains]
    return Clairvoyant(*map(np.concatenate, zip(*solved, strict=True)))


def _solve(network: Network, cross_gain: Vector, own_gain: Vector) -> Clairvoyant:
    times = len(cross_gain)
    stacked = stack(network, times)
    tariff, active = Tariff.of(stacked), stacked.active[stacked.link_cell, None]
    averages = Averages(
        cross_gain.reshape(-1, 1) * active, own_gain.reshape(-1, 1), laws_of(stacked)
    )
    settle = partial(
        balance,
        tariff,
        averages,
        stacked.margin,
        copies=times,
        tolerance=_TOLERANCE,
        rounds=_ROUNDS,
    )

    def valued(found: Balance) -> Clairvoyant:
        caused = averages.interference(tariff.level(found.prices))
        interference = tariff.per_user(caused)
        worth = np.where(found.multipliers < _HOPELESS * tariff.total_max, found.multipliers, 0.0)
        parts = (found.prices * caused, worth * (stacked.margin - interference))
        revenue = sum(part.reshape(times, -1).sum(axis=1) for part in parts)
        by_time = (each.reshape(times, -1) for each in (found.prices, interference))
        return Clairvoyant(np.asarray(revenue), *by_time)

    found = settle()
    best, floored = valued(found), floored_cells(tariff, found.prices)
    if floored.any():
        other = valued(settle(reload(tariff, averages, found, floored)))
        better = other.revenue > best.revenue
        for kept, offered in zip(best, other, strict=True):
            kept[better] = offered[better]
    return best
