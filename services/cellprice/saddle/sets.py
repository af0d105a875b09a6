"""Feasible sets, each with its exact Euclidean projection."""

import itertools
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from cellprice.errors import InputError
from cellprice.machine import Vector


class FeasibleSet(Protocol):
    """What a convex set of decisions must offer. ``Box`` has an example."""

    def project(self, point: Vector) -> Vector:
        """The point of the set that is nearest to ``point``. Both are [size]."""

    def slack(self, point: Vector) -> Vector:
        """A vector of smooth functions, all non-negative on the set only, for the optimum."""


class Box(FeasibleSet):
    """low ≤ x ≤ high, where each bound is a number or a vector [size].

    >>> Box(0, [1, 5]).project(np.array([3.0, 3.0])), Box(0, 5).slack(np.array([2.0]))
    (array([1., 3.]), array([2., 3.]))
    """

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low, self.high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
        if not np.all(self.low <= self.high):
            raise InputError("a box needs low ≤ high")

    def project(self, point: Vector) -> Vector:
        return np.asarray(np.minimum(np.maximum(point, self.low), self.high))

    def slack(self, point: Vector) -> Vector:
        gaps = np.concatenate([point - self.low, self.high - point])
        return np.asarray(gaps[np.isfinite(gaps)])


class Ball(FeasibleSet):
    """‖x − centre‖ ≤ radius, where the centre is a number or a vector [size].

    >>> Ball(5).project(np.array([6.0, 8.0]))
    array([3., 4.])
    """

    def __init__(self, radius: float, centre: ArrayLike = 0.0) -> None:
        if not radius > 0:
            raise InputError("a ball needs a positive radius")
        self.radius, self.centre = radius, np.asarray(centre, dtype=float)

    def project(self, point: Vector) -> Vector:
        offset = point - self.centre
        shrink = self.radius / max(math.sqrt(offset.dot(offset)), self.radius)
        return np.asarray(self.centre + offset * shrink)

    def slack(self, point: Vector) -> Vector:
        return np.array([self.radius**2 - np.sum((point - self.centre) ** 2)])


@dataclass(frozen=True)
class BoundedSum(FeasibleSet):
    """Every entry of x is at least ``floor``, and low ≤ Σx ≤ high.

    >>> BoundedSum(1, 4).project(np.array([4.0, 2.0, -1.0]))
    array([3., 1., 0.])
    """

    low: float
    high: float
    floor: float = 0.0

    def __post_init__(self) -> None:
        if not self.low <= self.high:
            raise InputError("a bounded sum needs low ≤ high")

    def project(self, point: Vector) -> Vector:
        reserved = self.floor * len(point)
        if reserved > self.high:
            raise InputError(f"{len(point)} entries of {self.floor:g} sum to over {self.high:g}")
        excess = point - self.floor
        total = float(np.maximum(excess, 0).sum())
        target = min(max(total, self.low - reserved), self.high - reserved)
        falling = sorted(excess.tolist(), reverse=True)  # a few numbers are quicker in a list
        sums = enumerate(itertools.accumulate(falling), 1)
        level = max((first - target) / count for count, first in sums)
        projected: Vector = self.floor + np.maximum(excess - level, 0)
        return projected

    def slack(self, point: Vector) -> Vector:
        return np.append(point - self.floor, [point.sum() - self.low, self.high - point.sum()])


class Simplex(BoundedSum):
    """Probability vectors. A positive ``floor`` keeps relative entropy's gradient bounded.

    >>> Simplex(floor=0.1).project(np.array([2.0, 0.0]))
    array([0.9, 0.1])
    """

    def __init__(self, floor: float = 0.0) -> None:
        super().__init__(1.0, 1.0, floor)
