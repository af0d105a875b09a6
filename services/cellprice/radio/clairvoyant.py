"""The clairvoyant optimum: at each moment, the best prices for the mean gains of that moment."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellprice.machine import Vector
from cellprice.radio.averages import Averages, laws_of
from cellprice.radio.copies import stack
from cellprice.radio.dual import Balance, balance
from cellprice.radio.local_search import floored_cells, reload
from cellprice.radio.network import Network
from cellprice.radio.tariff import Tariff

_FIRST_ROUNDS, _ROUNDS = 20, 30
"""The first settle most moments of a small network, and only the others get the full search."""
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
    """For mean gains given as [time, link]. All times are solved together, as disjoint copies.
    Each is solved to within rounding, so that its result does not depend on the others. The few
    that do not settle within the rounds allowed keep an approximate value."""
    pieces = min(-(-cross_gain.size // _LINKS_AT_ONCE), len(cross_gain))
    gains = zip(np.array_split(cross_gain, pieces), np.array_split(own_gain, pieces), strict=True)
    solved = [_solve(network, cross, own) for cross, own in gains]
    return Clairvoyant(*map(np.concatenate, zip(*solved, strict=True)))


def _solve(network: Network, cross_gain: Vector, own_gain: Vector) -> Clairvoyant:
    moments = _Moments(network, cross_gain, own_gain)
    found = moments.settle(None, _FIRST_ROUNDS)
    best = moments.valued(found)
    if (hard := moments.unsettled(found)).any():
        searched = _Moments(network, cross_gain[hard], own_gain[hard]).search()
        for kept, offered in zip(best, searched, strict=True):
            kept[hard] = offered
    return best


class _Moments:
    """A copy of the network for each moment."""

    def __init__(self, network: Network, cross_gain: Vector, own_gain: Vector) -> None:
        self._times = len(cross_gain)
        stacked = stack(network, self._times)
        self._tariff, self._margin = Tariff.of(stacked), stacked.margin
        cross = cross_gain.reshape(-1, 1) * stacked.active[stacked.link_cell, None]
        self._averages = Averages(cross, own_gain.reshape(-1, 1), laws_of(stacked))

    def by_time(self, values: NDArray[Any]) -> NDArray[Any]:
        return values.reshape(self._times, -1)

    def settle(self, start: Balance | None, rounds: int) -> Balance:
        problem = self._tariff, self._averages, self._margin
        return balance(*problem, start, copies=self._times, rounds=rounds)

    def valued(self, found: Balance) -> Clairvoyant:
        tariff, by_time = self._tariff, self.by_time
        caused = self._averages.interference(tariff.level(found.prices))
        interference = tariff.per_user(caused)
        worth = np.where(found.multipliers < _HOPELESS * tariff.total_max, found.multipliers, 0.0)
        parts = (found.prices * caused, worth * (self._margin - interference))
        revenue = sum(by_time(part).sum(axis=1) for part in parts)
        return Clairvoyant(np.asarray(revenue), by_time(found.prices), by_time(interference))

    def unsettled(self, found: Balance) -> NDArray[np.bool_]:
        """Per moment: it has not settled, or there may be a better local optimum."""
        floored = floored_cells(self._tariff, found.prices)
        return np.asarray(~found.settled | self.by_time(floored).any(axis=1))

    def search(self) -> Clairvoyant:
        found = self.settle(None, _ROUNDS)
        best, floored = self.valued(found), floored_cells(self._tariff, found.prices)
        if floored.any():
            reloaded = reload(self._tariff, self._averages, found, floored)
            other = self.valued(self.settle(reloaded, _ROUNDS))
            better = other.revenue > best.revenue
            for kept, offered in zip(best, other, strict=True):
                kept[better] = offered[better]
        return best
