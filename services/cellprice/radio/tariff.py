"""What every station knows: who is linked to whom, the power rule and the price limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellprice.machine import Vector
from cellprice.radio.network import Indices, Network


@dataclass(frozen=True)
class Tariff:
    """A set of links without their mean gains. Links are ordered by cell, and all is linear.

    >>> tariff.per_user(tariff.power(price=0.9 * ones, own_gain=2 * ones))
    array([1.])
    """

    link_cell: Indices
    """Per link: its cell, counted from 0 among the cells of this set."""
    link_user: Indices
    user_count: int
    bandwidth: float
    cost: Vector
    """Per link: c·mu."""
    nu: Vector
    """Per link."""
    total_min: float
    total_max: float

    @classmethod
    def of(cls, network: Network, links: Indices | None = None) -> "Tariff":
        """For the given links, which must be whole cells; by default for all."""
        chosen = slice(None) if links is None else links
        cells = network.link_cell[chosen]
        return cls(
            link_cell=np.cumsum(np.diff(cells, prepend=cells[:1]) != 0),
            link_user=network.link_user[chosen],
            user_count=len(network.users),
            bandwidth=network.bandwidth,
            cost=network.power_cost * network.mu[cells],
            nu=network.nu[cells],
            total_min=network.total_min,
            total_max=network.total_max,
        )

    @property
    def link_count(self) -> int:
        """The length of every array that is per link."""
        return len(self.link_cell)

    @cached_property
    def first_links(self) -> Indices:
        """Per cell: its first link."""
        return np.flatnonzero(np.diff(self.link_cell, prepend=-1))

    @cached_property
    def offset(self) -> Vector:
        """Per link: c·mu/nu. Power depends on the price only through price + offset."""
        return self.cost / self.nu

    @cached_property
    def user_offset(self) -> Vector:
        """Per user: the least offset of its links; a multiplier far below it has no effect."""
        least = np.full(self.user_count, self.offset.max(initial=1e-300))
        np.minimum.at(least, self.link_user, self.offset)
        return least

    def level(self, price: Vector) -> Vector:
        """The water level W / (c·mu + nu·price)."""
        return self.bandwidth / (self.cost + self.nu * price)

    def power(self, price: Vector, own_gain: Vector) -> Vector:
        """Per link: the transmit power max(level − 1/own_gain, 0)."""
        return np.maximum(self.level(price) - 1 / own_gain, 0.0)

    def allows(self, totals: Vector) -> bool:
        """Whether every cell's total price is within the limits."""
        return bool(
            self.total_min <= totals[totals.argmin()] and totals[totals.argmax()] <= self.total_max
        )

    def per_cell(self, values: Vector) -> Vector:
        """[cell]: the sums of ``values`` [link] over each cell's links."""
        return np.asarray(np.bincount(self.link_cell, values), np.float64)

    def per_user(self, values: Vector) -> Vector:
        """[user]: the sums of ``values`` [link] over each user's links."""
        return np.asarray(np.bincount(self.link_user, values, self.user_count), np.float64)
