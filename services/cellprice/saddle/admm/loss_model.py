"""What an agent has learnt of its expected loss: a quadratic, measured anew in every slot."""

import contextlib

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.saddle.admm.observations import BATCH, Source, newest_weight
from cellprice.saddle.checks import checked
from cellprice.saddle.losses import RegressionGradient
from cellprice.saddle.problem import Agent

_TABLE_NUMBERS = 2**14
"""How much of a table a built-in loss weighs in one slot."""
_NUDGE = 1e-6
_MISMATCH = 1e-3
"""Well above the error of a Hessian found by differences."""
_DAMPING_KEPT = 0.5


class LossModel:
    """∇E[f](x) ≈ slope + curvature (x − point).

    If one slot can weigh every observation there is, this is Newton's model at the last decision.
    Otherwise all three are running means, whose noise dies away.
    """

    KEPT = ("count", "point", "slope", "hessian", "damping", "curved", "last")

    def __init__(self, agent: Agent, source: Source) -> None:
        self._loss, self._source, self._size = agent.loss, source, agent.size
        self._what = f"agent {agent.name!r}: the loss: its gradient"
        gradient = agent.loss.gradient
        self._built_in = gradient if isinstance(gradient, RegressionGradient) else None
        self._rows_a_slot = _TABLE_NUMBERS // (agent.size + 1) if self._built_in else BATCH
        self._identity = np.eye(agent.size)
        self.count = 0
        self.point = self.last = agent.start()
        self.slope = np.zeros(agent.size)
        self.hessian = np.zeros((agent.size, agent.size))
        self.damping = 0.0
        """Curvature that the last moves met and the Hessian missed. It stops overshooting."""
        self.curved = False
        """Whether any move has shown that the loss is not quadratic."""

    @property
    def curvature(self) -> Vector:
        return self.hessian + self.damping * self._identity if self.damping else self.hessian

    def measure(self, x: Vector) -> None:
        rows, complete = self._rows()
        few = rows
        if not self._built_in and len(rows) > (most := max(BATCH // self._size, 1)):
            few = _in_turn(rows, self.count * most, most)
        slope, hessian = self._derivatives(x, few)
        self._damp(x, few, slope, hessian)
        if few is not rows:
            slope = self._gradient(x, rows)
        self.count += 1
        weight = newest_weight(self.count, curved=self.curved)
        if complete:
            self.point, self.slope, weight = x, slope, max(weight, len(few) / len(rows))
        else:
            self.point = self.point + weight * (x - self.point)
            self.slope = self.slope + weight * (slope - self.slope)
        self.hessian = hessian if weight == 1 else self.hessian + weight * (hessian - self.hessian)

    def _rows(self) -> tuple[Vector, bool]:
        """This slot's observations, and whether they are all that there are."""
        source, most = self._source, self._rows_a_slot
        if source.table is None:
            return (source.batch, False) if source.varied else (source.batch[:1], True)
        if len(source.table) <= most:
            return source.table, True
        return _in_turn(source.table, self.count * most, most), False

    def _damp(self, x: Vector, rows: Vector, slope: Vector, hessian: Vector) -> None:
        move, missed = x - self.last, 0.0
        if (square := move.dot(move)) > _NUDGE**2 * x.dot(x):
            change = slope - self._gradient(self.last, rows)
            met, expected = change.dot(move), hessian.dot(move).dot(move)
            if abs(met - expected) > _MISMATCH * expected:
                self.curved, missed = True, float((met - expected) / square)
        self.damping, self.last = max(self.damping * _DAMPING_KEPT, missed), x

    def _derivatives(self, x: Vector, rows: Vector) -> tuple[Vector, Vector]:
        if self._built_in:
            features = rows[:, :-1]
            first, second = self._built_in.derivatives(features.dot(x), rows[:, -1])
            return first.dot(features) / len(rows), (features.T * second).dot(features) / len(rows)
        slope = self._gradient(x, rows)
        hessian = np.array([self._column(x, rows, slope, entry) for entry in range(self._size)])
        return slope, (hessian + hessian.T) / 2 if self._size > 1 else abs(hessian)

    def _column(self, x: Vector, rows: Vector, slope: Vector, entry: int) -> Vector:
        """By a difference, on whichever side stays within the loss's domain."""
        distance = _NUDGE * (1 + abs(x.item(entry)))
        for nudge in (distance, -distance):
            with contextlib.suppress(InputError, ValueError), np.errstate(all="ignore"):
                return (self._gradient(x + nudge * self._identity[entry], rows) - slope) / nudge
        return np.zeros(self._size)

    def _gradient(self, x: Vector, rows: Vector) -> Vector:
        if self._built_in:
            first, _ = self._built_in.derivatives(rows[:, :-1].dot(x), rows[:, -1])
            return np.asarray(first.dot(rows[:, :-1]) / len(rows))
        if len(rows) == 1:
            return checked(self._loss.gradient(x, rows[0]), self._size, self._what).copy()
        total = np.add.reduce([self._loss.gradient(x, row) for row in rows])
        return checked(total, self._size, self._what) / len(rows)


def _in_turn(rows: Vector, first: int, count: int) -> Vector:
    """``count`` rows from ``first`` on, starting over at the end."""
    return rows[np.arange(first, first + count) % len(rows)]
