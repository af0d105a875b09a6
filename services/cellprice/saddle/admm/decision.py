"""An agent's own move: the best point of its set, given its loss and its shares."""

from collections.abc import Sequence

import numpy as np

from cellprice.machine import Vector
from cellprice.saddle.admm.cuts import CUTS_A_SLOT, Cuts, broken_planes
from cellprice.saddle.admm.loss_model import LossModel
from cellprice.saddle.admm.share import Share, eigen
from cellprice.saddle.checks import checked
from cellprice.saddle.problem import Agent

_LEAST_RATIO = 1e-13
"""An eigenvalue this far below the largest is lost in rounding."""


class Decision:
    KEPT = ("value",)

    def __init__(self, agent: Agent) -> None:
        self._feasible, self._what = agent.feasible, f"agent {agent.name!r}: its decision"
        self.value = agent.start()
        self.cuts = Cuts(agent.size)

    def move(self, loss: LossModel, shares: Sequence[Share]) -> None:
        """x ← argmin over the set of f(x) + Σ λ·x + (x − y)·R(x − y)/2, with f's model for f."""
        x, curvature = self.value, loss.curvature
        slope = loss.slope if loss.point is x else loss.slope + curvature.dot(x - loss.point)
        for share in shares:
            curvature = curvature + share.penalty
            slope = slope + share.price + share.penalty.dot(x - share.copy)
        if len(x) == 1:
            nearest = self._feasible.project(x - slope / curvature[0])
        else:
            values, axes = eigen(curvature)
            root = axes / np.sqrt(np.maximum(values, _LEAST_RATIO * abs(values[-1])))
            nearest = self._nearest(x - root.dot(slope.dot(root)), root)
        self.value = checked(nearest, len(x), self._what)

    def _nearest(self, centre: Vector, root: Vector) -> Vector:
        """A set projects in the plain metric only, but each projection shows where it ends."""
        point, _ = self.cuts.project(centre, root)
        nearest = self._feasible.project(point)
        for _ in range(CUTS_A_SLOT):
            if (planes := broken_planes(self._feasible, point, nearest)) is None:
                break
            self.cuts.add(planes)
            point = self.cuts.project(centre, root)[0]
            nearest = self._feasible.project(point)
        return nearest
