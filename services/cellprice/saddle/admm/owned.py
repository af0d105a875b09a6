"""A constraint at its owner, who answers all proposals with the nearest copies that meet it."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.saddle.admm.cuts import CUTS_A_SLOT, ROUNDING, Cuts, broken_planes
from cellprice.saddle.admm.observations import newest_weight
from cellprice.saddle.checks import checked
from cellprice.saddle.constraints import Constraint, Vectors
from cellprice.saddle.problem import Agent

REFERENCE_DRAWS = 4
_VALUES_A_GRADIENT = 4
"""Noise in the value moves the objective, and noise in the gradient hardly does."""


class Owned:
    """E[h] is split in two: h's mean over a few reference draws, and the rest.

    The first part is convex and never changes, so its tangent planes bound it for good. The rest
    is a running mean of planes, and is zero for a constraint that ignores the observations.
    """

    KEPT = (
        *("rounds", "centre", "root", "echoes", "copies", "prices"),
        *("reference", "reference_slope", "curved", "rest", "count"),
    )

    def __init__(self, constraint: Constraint, members: Sequence[Agent]) -> None:
        self.constraint, self._members = constraint, members
        self._what = f"agent {constraint.agents[0]!r}: constraint {constraint.name!r}"
        ends = [0, *itertools.accumulate(each.size for each in members)]
        self._parts = [slice(*pair) for pair in itertools.pairwise(ends)]
        size = ends[-1]
        self.cuts = Cuts(size)
        self.rounds, self.echoes = np.zeros(len(members)), np.zeros(len(members))
        """Of each member's newest proposal, and of the one that was answered; 0 for none."""
        self.centre, self.root = np.zeros(size), np.zeros((size, size))
        self.copies, self.prices = np.zeros(size), np.zeros(size)
        self.reference = np.zeros((0, 0))
        """A row holds one observation of each member, side by side."""
        self.reference_slope = np.zeros(size)
        self.curved = False
        """Whether that slope has ever changed, which shows that the constraint is not linear."""
        self.rest = np.zeros(size + 1)
        self.count = 0

    @property
    def ready(self) -> bool:
        return min(self.rounds.tolist()) > 0

    @property
    def multiplier(self) -> float:
        return float(self.cuts.multipliers.dot(self.cuts.tangent))

    def take_proposal(self, member: int, round_: float, centre: Vector, root: Vector) -> None:
        part = self._parts[member]
        self.rounds[member], self.centre[part], self.root[part, part] = round_, centre, root

    def answer(self, member: int) -> tuple[int, Vector, Vector]:
        part = self._parts[member]
        return int(self.echoes[member]), self.copies[part], self.prices[part]

    def project(self, batches: Vectors) -> None:
        """``batches`` holds equally many observations of each member."""
        if not len(self.reference):
            self.reference = np.hstack(batches)[:REFERENCE_DRAWS]
            self.copies = self.centre.copy()
        ends = itertools.accumulate((each.shape[1] for each in batches), initial=0)
        columns = list(itertools.pairwise(ends))
        reference = [[row[first:last] for first, last in columns] for row in self.reference]
        if self.constraint.random:
            self._learn(reference, list(zip(*batches, strict=True)))
        rest = self.rest if self.constraint.random else None
        self.copies, self.prices = self.cuts.project(self.centre, self.root, rest)
        for _ in range(CUTS_A_SLOT):
            x = self._within_sets()
            if not self._cut_constraint(x, reference) | self._cut_sets(x):
                break
            self.copies, self.prices = self.cuts.project(self.centre, self.root, rest)
        self.echoes = self.rounds.copy()

    def _learn(self, reference: Sequence[Vectors], draws: Sequence[Vectors]) -> None:
        x = self._within_sets()
        few = draws[: max(len(draws) // _VALUES_A_GRADIENT, 1)]
        before, self.reference_slope = self.reference_slope, self._slope(x, reference)
        self.curved |= bool(self.count and (before != self.reference_slope).any())
        slope = self._slope(x, few) - self.reference_slope
        value = self._value(x, draws) - self._value(x, reference)
        self.count += 1
        plane = np.append(slope, value - slope.dot(np.concatenate(x)))
        self.rest = self.rest + newest_weight(self.count, curved=self.curved) * (plane - self.rest)

    def _cut_constraint(self, x: Vectors, reference: Sequence[Vectors]) -> bool:
        """Add the tangent plane at the copies, if they break the constraint unbeknown to it."""
        value, point = self._value(x, reference), np.concatenate([*x, [1.0]])
        if self.constraint.random:
            if value + self.rest.dot(point) <= 0:
                return False
        elif value <= 0:
            return False
        if len(planes := self.cuts.planes[self.cuts.tangent > 0]):
            rounding = ROUNDING * abs(planes[-1]).dot(abs(point))
            if value <= max(planes.dot(point).tolist()) + rounding:
                return False
        slope = self._slope(x, reference)
        self.cuts.add(np.append(slope, value - slope.dot(point[:-1]))[None], tangent=True)
        return True

    def _cut_sets(self, x: Vectors) -> bool:
        """Copies that keep to their agents' sets need far fewer rounds to agree with them."""
        added = False
        for member, part, nearest in zip(self._members, self._parts, x, strict=True):
            if (broken := broken_planes(member.feasible, self.copies[part], nearest)) is not None:
                planes = np.zeros((len(broken), len(self.rest)))
                planes[:, part], planes[:, -1] = broken[:, :-1], broken[:, -1]
                self.cuts.add(planes)
                added = True
        return added

    def _within_sets(self) -> list[Vector]:
        """A copy may lie outside its agent's set, where the constraint need not be defined."""
        pairs = zip(self._members, self._parts, strict=True)
        return [each.feasible.project(self.copies[part]) for each, part in pairs]

    def _value(self, x: Vectors, draws: Sequence[Vectors]) -> float:
        value = float(sum([self.constraint.value(x, seen) for seen in draws])) / len(draws)
        if not math.isfinite(value):
            raise InputError(f"{self._what}: its value is not finite")
        return value

    def _slope(self, x: Vectors, draws: Sequence[Vectors]) -> Vector:
        total = sum(np.concatenate(list(self.constraint.gradient(x, seen))) for seen in draws)
        return checked(total, len(self.centre), f"{self._what}: its gradient") / len(draws)
