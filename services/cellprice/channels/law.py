"""The joint distribution of a link's two fading factors, as a table. For evaluation only."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellprice.machine import Vector

_EDGES = np.geomspace(1e-9, 200.0, 3001)
_SAMPLED_BINS = 400


@dataclass(frozen=True, eq=False)
class Law:
    """Bins of the own factor h. With each go the first two moments of the cross factor g."""

    edges: Vector
    own: Vector
    """Per bin: h."""
    share: Vector
    """Per bin: its probability."""
    cross: Vector
    """Per bin: E[g | h]."""
    cross_square: Vector
    """Per bin: E[g² | h]."""

    @classmethod
    def of_density(
        cls, density: Callable[[Vector], Vector], moments: Callable[[Vector], tuple[Vector, Vector]]
    ) -> "Law":
        """``moments`` gives the mean and the variance of g at each h."""
        own = np.sqrt(_EDGES[1:] * _EDGES[:-1])
        share, (mean, variance) = density(own) * own, moments(own)
        return cls(_EDGES, own, share / share.sum(), mean, mean**2 + variance)

    @classmethod
    def of_draws(cls, cross: Vector, own: Vector) -> "Law":
        low, high = max(own.min(), 1e-9) * (1 - 1e-9), own.max() * (1 + 1e-9)
        edges = np.geomspace(low, high, _SAMPLED_BINS + 1)
        bins = np.clip(np.searchsorted(edges, own) - 1, 0, _SAMPLED_BINS - 1)
        counts = np.bincount(bins, minlength=_SAMPLED_BINS)
        means = [
            np.bincount(bins, each, _SAMPLED_BINS) / np.maximum(counts, 1)
            for each in (own, cross, cross**2)
        ]
        own_means = np.clip(means[0], edges[:-1], edges[1:])
        return cls(edges, own_means, counts / len(own), means[1], means[2])

    def tails(self, depth: Vector) -> tuple[Vector, Vector]:
        """E[g·(h > u)] and E[g·(h > u)·u/h], where the link is silent below h = u = ``depth``.
        Their difference is its interference over its water level."""
        weight, inverse = self._sums
        cost = np.interp(depth, self.edges, self.edges * inverse)
        below = depth < self.edges[0]
        return np.interp(depth, self.edges, weight), np.where(below, depth * inverse[0], cost)

    def spread(self, depth: Vector) -> tuple[Vector, Vector]:
        """The variance of g·max(1 − u/h, 0), and the share of it that is linear in g and h."""
        bins = np.searchsorted(self.own, depth)

        def mean(values: Vector, power: int = 1) -> Vector:
            """E[values·max(1 − u/h, 0)^power]"""
            first, second, third = (self._above(values / self.own**n)[bins] for n in range(3))
            rest = second if power == 1 else 2 * second - depth * third
            return np.asarray(np.maximum(first - depth * rest, 0.0))

        caused = mean(self.cross)
        variance = np.maximum(mean(self.cross_square, 2) - caused**2, 0.0)
        linear = sum(
            (mean(product) - caused) ** 2 / max(float(self.share @ square) - 1, 1e-9)
            for product, square in (
                (self.cross_square, self.cross_square),
                (self.cross * self.own, self.own**2),
            )
        )
        return variance, np.minimum(linear / np.maximum(variance, 1e-300), 1.0)

    @cached_property
    def _sums(self) -> tuple[Vector, Vector]:
        return self._above(self.cross), self._above(self.cross / self.own)

    def _above(self, values: Vector) -> Vector:
        """Per edge: E[values·(h > edge)]."""
        return np.append(np.cumsum((self.share * values)[::-1])[::-1], 0.0)
