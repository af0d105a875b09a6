"""A minimum that is checked, in whatever units a problem comes.

SLSQP proposes a point, and its own report of success is ignored. Tangent planes lie below convex
functions, so a linear program over them bounds what any point nearby could gain. Planes at that
program's answers tighten the bound, and find the minimum where kinks stop SLSQP. Of a problem that
is not convex, this shows only that the point is stationary.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog, minimize

from cellprice.machine import Vector

_ACCURACY = 1e-4
"""Of the size of the losses."""
_LEAST_SIZE = 1e-12
"""Of their size at the start, for a minimum of zero."""
_NO_SIZE = 1e-20
"""Where they are zero at the start too. It asks for a point from which no slope leads down."""
_ENDLESS = 1e30
"""A decision this large has run off, for want of a minimum."""
_MET = 1e-6
"""Of the size of a limit's terms, and of how much it changes over one unit."""
_ROUNDING = 1e-13
_ROUNDS, _PLANES = 8, 40
_DECADES, _HALVINGS = 40.0, 8
"""Units are sought from 1e-40 to 1e40, to within a factor of two."""
_INFEASIBLE = 2
"""A status of ``linprog``."""


@dataclass(frozen=True)
class Program:
    """Minimise the sum of ``losses`` where all ``limits`` are at most zero."""

    sizes: list[int]
    """Of the parts of x. Each part has its own loss and its own set."""
    project: Callable[[Vector], Vector]
    losses: Callable[[Vector], Vector]
    gradient: Callable[[Vector], Vector]
    limits: Callable[[Vector], Vector]
    """They include those of the sets."""
    jacobian: Callable[[Vector, Vector], Vector]
    """Of the limits, given x and steps that are small enough for differences."""


class Solution(NamedTuple):
    x: Vector
    status: Literal["checked", "unknown", "infeasible"]
    accuracy: float
    """Of the objective, if it is checked."""


def solve(program: Program) -> Solution:
    def size_at(x: Vector) -> float:
        return float(np.abs(program.losses(x)).sum())

    with np.errstate(all="ignore"):
        start = x = program.project(np.zeros(sum(program.sizes)))
        least, ever_met = _LEAST_SIZE * size_at(x), False
        for _ in range(_ROUNDS):
            near = _Near(program, x, max(size_at(x), least) or 1.0)
            x = near.better(x, near.proposal())
            ever_met = ever_met or not near.excess(x)
            if not size_at(x):  # so it tells no size, and the planes must make the first move
                x = near.better(x, near.check().x)
            if not np.abs(x).max() < _ENDLESS:
                return Solution(start, "unknown", 0.0)
            found = _Near(program, x, max(size_at(x), least) or _NO_SIZE).check()
            if found.status == "checked" or (found.status == "infeasible" and not ever_met):
                return found
            x = found.x
    return Solution(x, "unknown", 0.0)


class _Near:
    """The program around ``x``, in units in which each entry changes the losses by ``size``."""

    def __init__(self, program: Program, x: Vector, size: float) -> None:
        self.program, self.x, self.size = program, x, size
        reach = np.maximum(self._reach(1.0), self._reach(-1.0))
        direction = np.random.default_rng(0).uniform(-1, 1, len(x))
        slopes = [program.gradient(at) for at in (x, program.project(x + reach * direction))]
        self.units = np.where(np.any(slopes, axis=0), reach, 0.0)
        # An entry that no loss depends on gets the unit in which it offsets its neighbours' moves.
        for _ in program.sizes if not self.units.all() else ():
            ties = abs(self._jacobian(program.project(x + self.units * direction)))
            offsets = (ties @ self.units)[:, None] / ties
            least = np.where(offsets > 0, offsets, np.inf).min(axis=0)
            self.units = np.where((self.units > 0) | (least > reach), self.units, least)
        self.units = np.where(self.units > 0, self.units, np.where(reach < _ENDLESS, reach, 1.0))
        self._moves = np.minimum(reach / self.units, 1 / _MET)
        values, away = program.limits(x), program.project(x + self.units * direction)
        moves = self.units + _MET * abs(x)
        spans = [values, program.limits(away) - values, abs(self._jacobian(x)) @ moves]
        scales = np.nan_to_num(np.abs(spans), posinf=0.0).max(axis=0)
        self._scales = np.where(scales > 0, scales, 1.0)

    def _reach(self, sign: float) -> Vector:
        """Per entry: how far it can move alone before it leaves its set, or its slope times the
        distance passes ``size``. The same entry of all parts is tried at once."""
        program, x = self.program, self.x
        places = np.concatenate([np.arange(size) for size in program.sizes])
        exponents, edge = np.zeros(len(x)), abs(x)
        for place in range(max(program.sizes)):
            own = places == place
            for step in _DECADES / 2 ** np.arange(1.0, _HALVINGS + 1):
                distance = 10**exponents * own
                moved = program.project(x + sign * distance)
                inside = abs(moved - x - sign * distance) <= 0.75 * distance + 1e-12 * edge
                fits = inside & (abs(program.gradient(moved)) * distance <= self.size)
                edge = np.where(fits, edge, np.maximum(edge, abs(moved)))  # projections round by it
                exponents += np.where(fits, step, -step) * own
        return 10**exponents

    def _jacobian(self, x: Vector) -> Vector:
        return self.program.jacobian(x, 1e-3 * self.units + 1e-9 * abs(x) + 1e-300)

    def excess(self, x: Vector) -> float:
        """The worst violation; 0 if all limits are met."""
        values, terms = self.program.limits(x), abs(self._jacobian(x)) @ abs(x)
        met = values <= np.minimum(_MET * self._scales, _MET * terms + _ROUNDING * self._scales)
        return float(np.nan_to_num(values / self._scales, nan=np.inf)[~met].max(initial=0.0))

    def better(self, *points: Vector) -> Vector:
        def rank(x: Vector) -> tuple[float, float]:
            total = float(self.program.losses(x).sum())
            return (self.excess(x), total) if np.isfinite(total) else (np.inf, np.inf)

        return min(points, key=rank)

    def proposal(self) -> Vector:
        program, x, units, scales = self.program, self.x, self.units, self._scales
        found = minimize(
            lambda move: program.losses(x + units * move).sum() / self.size,
            np.zeros(len(x)),
            jac=lambda move: program.gradient(x + units * move) * units / self.size,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda move: -program.limits(x + units * move) / scales,
                "jac": lambda move: -self._jacobian(x + units * move) * units / scales[:, None],
            },
            options={"maxiter": 200, "ftol": 1e-13},
        )
        return program.project(x + units * found.x) if np.isfinite(found.x).all() else x

    def _planes(self, at: Vector) -> Vector:
        """Tangents at ``at``. A row has the slopes by a move from x, then those by each part's
        loss, and last its value at x. Losses count from theirs at x."""
        program, parts = self.program, len(self.program.sizes)
        gradients = block_diag(*np.split(program.gradient(at), np.cumsum(program.sizes)[:-1]))
        slopes = np.vstack([gradients / self.size, self._jacobian(at) / self._scales[:, None]])
        gained = (program.losses(at) - program.losses(self.x)) / self.size
        values = np.r_[gained, program.limits(at) / self._scales] + slopes @ (self.x - at)
        return np.column_stack([slopes * self.units, -np.eye(len(values), parts), values])

    def check(self) -> Solution:
        """x if no point within one unit of it is better, and else a point to go on from."""
        program, x, count = self.program, self.x, len(self.x)
        planes, best, reached, met = self._planes(x), x, x, not self.excess(x)
        at_x, free = planes[:, -1], [(None, None)] * len(program.sizes)
        costs, total = np.r_[np.zeros(count), np.ones(len(free))], program.losses(x).sum()
        for _ in range(_PLANES if np.isfinite(planes).all() else 0):
            rows, room = planes[:, :-1], -planes[:, -1]
            found = linprog(costs, rows, room, bounds=[(-far, far) for far in self._moves] + free)
            if found.status == _INFEASIBLE and not met:
                found = linprog(0 * costs, rows, room + _MET, bounds=(None, None))
                if found.status == _INFEASIBLE:
                    return Solution(x, "infeasible", 0.0)
            if not found.success:
                break
            if met and abs(found.fun) <= _ACCURACY:
                return Solution(x, "checked", _ACCURACY * self.size)
            reached = x + self.units * found.x[:count]
            best = self.better(best, program.project(reached))
            gap = (program.losses(best).sum() - total) / self.size - found.fun
            for part in 0.5 ** np.arange(20):  # a function's domain may end before it
                if np.isfinite(new := self._planes(x + part * (reached - x))).all():
                    break
            convex = np.isfinite(new).all() and (new[:, -1] <= at_x + _MET).all()
            if not convex or (gap < _ACCURACY / 10 and not self.excess(best)):
                break
            planes = np.vstack([planes, new[new[:, :-1] @ found.x + new[:, -1] > 0]])
        return Solution(program.project(reached) if best is x else best, "unknown", 0.0)
