"""Constraints in expectation, E[h] ≤ 0, on an agent and some of its neighbours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector

Vectors = Sequence[Vector]


@dataclass(frozen=True)
class Constraint:
    """E[value] ≤ 0. Both functions take a list of the decisions of ``agents``, and a list of their
    observations.

    >>> slopes = [np.array([1.0]), np.array([-1.0])]
    >>> below = Constraint("a ≤ b", ["a", "b"], lambda x, _: x[0][0] - x[1][0], lambda *_: slopes)
    >>> float(below.value([np.array([2.0]), np.array([3.0])], []))
    -1.0
    """

    name: str
    agents: Sequence[str]
    """The first owns the multiplier, and the others are its neighbours."""
    value: Callable[[Vectors, Vectors], float]
    gradient: Callable[[Vectors, Vectors], Vectors]
    """One vector for each of ``agents``."""
    random: bool = True
    """False if it ignores the observations, which makes the optimum quicker to find."""


def near_mean(agent: str, neighbours: Sequence[str], tolerance: float) -> Constraint:
    """‖x − mean of the neighbours' x‖ ≤ tolerance, for decisions of one size and in their units.

    >>> near_mean("a", ["b", "c"], 0.5).value(np.array([[4.0], [1.0], [3.0]]), [])
    1.5
    """
    count = len(neighbours)
    if not count or not tolerance >= 0:
        raise InputError(f"agent {agent!r}: nearness needs a neighbour and a tolerance ≥ 0")

    def offset(x: Vectors) -> Vector:
        return x[0] - (x[1] if count == 1 else sum(x[1:]) / count)

    def gradient(x: Vectors, _: Vectors) -> Vectors:
        away = offset(x)
        unit = away / (math.hypot(*away.tolist()) or 1.0)
        return [unit, *[unit / -count] * count]

    return Constraint(
        f"{agent} near {', '.join(neighbours)}",
        (agent, *neighbours),
        lambda x, _: math.hypot(*offset(x).tolist()) - tolerance,
        gradient,
        random=False,
    )


def proximity(agent: str, neighbour: str, tolerance: float) -> Constraint:
    """‖x − the neighbour's x‖ ≤ tolerance, for decisions of one size and in their units.

    >>> proximity("a", "b", 1).value(np.array([[0.0, 0.0], [3.0, 4.0]]), [])
    4.0
    """
    return near_mean(agent, [neighbour], tolerance)


def relative_entropy(agent: str, neighbour: str, tolerance: float) -> Constraint:
    """Σ x log(x / the neighbour's x) ≤ tolerance, in nats. Use sets with a positive floor.

    >>> relative_entropy("a", "b", 0.1).value(np.array([[0.5, 0.5], [0.5, 0.5]]), [])
    -0.1
    """
    return Constraint(
        f"entropy of {agent} from {neighbour}",
        (agent, neighbour),
        lambda x, _: float(x[0] @ np.log(x[0] / x[1])) - tolerance,
        lambda x, _: [np.log(x[0] / x[1]) + 1, -x[0] / x[1]],
        random=False,
    )


def budget(
    agents: Sequence[str], *, low: float | None = None, high: float | None = None
) -> list[Constraint]:
    """low ≤ the sum of all the agents' entries ≤ high: a list, with a constraint for each bound.

    >>> [each.name for each in budget(["a", "b"], low=1, high=4)]
    ['a + b at least 1', 'a + b at most 4']
    """
    if (low is None and high is None) or (low is not None and high is not None and low > high):
        raise InputError(f"the budget of {', '.join(agents)} needs low, high, or low ≤ high")

    def side(word: str, sign: float, bound: float) -> Constraint:
        return Constraint(
            f"{' + '.join(agents)} at {word} {bound:g}",
            tuple(agents),
            lambda x, _: sign * (sum(sum(each.tolist()) for each in x) - bound),
            lambda x, _: [np.full(len(each), sign) for each in x],
            random=False,
        )

    sides = (("least", -1.0, low), ("most", 1.0, high))
    return [side(word, sign, bound) for word, sign, bound in sides if bound is not None]


def sinr(agent: str, interferers: Sequence[str], target: float, noise: float) -> Constraint:
    """E[g₀p₀ / (noise + Σ gⱼpⱼ)] ≥ target, all linear. Not convex.

    A power is the first entry of a decision. The observation of ``agent`` begins with the gains:
    its own, then one from each interferer.

    >>> sinr("a", ["b"], target=3, noise=1).value(np.array([[2.0], [1.0]]), [np.array([4.0, 1.0])])
    -1.0
    """

    def terms(x: Vectors, seen: Vectors) -> tuple[Vector, float, float]:
        gains = seen[0][: len(x)]
        received = gains * [each[0] for each in x]
        return gains, float(received[0]), noise + float(received[1:].sum())

    def value(x: Vectors, seen: Vectors) -> float:
        _, signal, disturbance = terms(x, seen)
        return target - signal / disturbance

    def gradient(x: Vectors, seen: Vectors) -> Vectors:
        gains, signal, disturbance = terms(x, seen)
        slopes = [-gains[0] / disturbance, *(gains[1:] * signal / disturbance**2)]
        return [slope * np.eye(1, len(each))[0] for slope, each in zip(slopes, x, strict=True)]

    return Constraint(f"SINR at {agent}", (agent, *interferers), value, gradient)
