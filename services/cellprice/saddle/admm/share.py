"""An agent's side of one constraint: what it proposes to the owner, and the owner's answer."""

import math

import numpy as np

from cellprice.machine import Vector

_RELAXATION = 0.75
"""α. Plain ADMM has ½; at 1 nothing would damp a swing."""
_LOG_GROWTH = math.log(4)
"""The most that the penalty changes in an early round."""
_HALVING_ROUNDS = 12
"""After this many rounds it changes half as fast, and after twice as many a third as fast."""
_SOFTEST = 0.3
"""Of the curvature that falls to one share. A softer penalty would let the agent move no faster."""
_STILL = 1e-6
"""A relative change that is too near rounding to learn from."""
_FLAT = 1e-8
"""A curvature this far below the largest, or below the slope, is taken for none."""
_FLAT_PENALTY = 0.01
"""The first penalty along a flat axis, as a share of the largest curvature."""
_LEAST, _MOST, _LEAST_RATIO = 1e-30, 1e30, 1e-10
"""Bounds on the penalty's eigenvalues, within which the arithmetic holds."""
_ONE = np.ones((1, 1))


class Share:
    """The owner holds a copy y of the decision x, and a price λ on x − y.

    The agent adds λ·x + (x − y)·R(x − y)/2 to its loss, where the matrix R is ``penalty``.
    """

    KEPT = (
        *("copy", "price", "penalty", "root", "centre"),
        *("round", "echo", "round_decision", "round_price"),
    )

    def __init__(self, start: Vector) -> None:
        self.copy = self.centre = self.round_decision = start
        self.price = self.round_price = np.zeros(len(start))
        self.penalty = np.eye(len(start))
        self.root = np.eye(len(start))
        """Times its transpose, the inverse of ``penalty``."""
        self.round = 0
        """Round trips to the owner, counted from 1; 0 before the first slot."""
        self.echo = 0
        """The round of the proposal that was answered last; 0 before any answer."""

    def begin(self, curvature: Vector, slope: Vector) -> None:
        """R starts as the loss's curvature. For a linear loss, the slope has to give the scale."""
        values, axes = eigen(curvature)
        steepness = float(np.linalg.norm(slope))
        if values[-1] > _FLAT * steepness:
            values = np.where(values > _FLAT * values[-1], values, _FLAT_PENALTY * values[-1])
        else:
            values = np.full(len(values), steepness or 1.0)
        self._set((axes * values).dot(axes.T))
        self.round = 1

    def propose(self, x: Vector, curvature: Vector) -> None:
        """centre = y + 2α(x − y) + R⁻¹λ. ``curvature`` is the part that falls to this share."""
        if not self.echo:
            self.copy = self.round_decision = x
        elif self.echo == self.round:
            self._balance(x, curvature)
        relaxed = self.copy + 2 * _RELAXATION * (x - self.copy)
        self.centre = relaxed + self.root.dot(self.price.dot(self.root))

    def proposal(self) -> list[float]:
        return [float(self.round), *self.centre.tolist(), *self.root.ravel().tolist()]

    def take_answer(self, echo: int, copy: Vector, price: Vector) -> None:
        if echo > 0:
            self.echo, self.copy, self.price = echo, copy, price

    def _balance(self, x: Vector, curvature: Vector) -> None:
        """Stiffen R as far as the price moved in this round, and soften it along the way that the
        decision moved.

        ADMM is quickest when the two move alike, measured by R. The change comes once a round
        trip, so its pace does not depend on the delay.
        """
        move, rise = x - self.round_decision, self.price - self.round_price
        self.round_decision, self.round_price = x, self.price
        self.round += 1
        scaled_rise, scaled_price = rise.dot(self.root), self.price.dot(self.root)
        moved, risen = float(self.penalty.dot(move).dot(move)), float(scaled_rise.dot(scaled_rise))
        level = scaled_price.dot(scaled_price) + self.penalty.dot(x).dot(x)
        if moved + risen <= _STILL**2 * level + _LEAST**2:
            return
        rate = _LOG_GROWTH / (1 + self.round / _HALVING_ROUNDS) / (moved + risen)
        penalty = self.penalty.copy()
        if risen > 0:
            penalty.flat[:: len(x) + 1] += math.expm1(rate * risen) * float(rise.dot(rise)) / risen
        force = penalty.dot(move)
        if (stiffness := float(force.dot(move))) > _LEAST**2:
            softest = _SOFTEST * float(curvature.dot(move).dot(move)) / stiffness
            if (kept := max(math.exp(-rate * moved), softest)) < 1:
                penalty -= (1 - kept) / stiffness * force * force[:, None]
        self._set(penalty)

    def _set(self, penalty: Vector) -> None:
        values, axes = eigen(penalty)
        lowest, highest = values.item(0), values.item(-1)
        least = max(min(highest, _MOST) * _LEAST_RATIO, _LEAST)
        if lowest < least or highest > _MOST:
            values = values.clip(least, _MOST)
            penalty = (axes * values).dot(axes.T)
        self.penalty, self.root = penalty, axes / np.sqrt(values)


def eigen(matrix: Vector) -> tuple[Vector, Vector]:
    """Of a symmetric matrix: its values, rising, and its axes as columns."""
    if len(matrix) == 1:
        return matrix[0], _ONE
    values, axes = np.linalg.eigh(matrix)
    # A checkpoint restores arrays in this order, and the order can change a product's last bit.
    return values, np.ascontiguousarray(axes)
