"""Refuses, before the run, a problem that ``admm`` cannot solve."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.saddle.checks import as_term
from cellprice.saddle.constraints import Constraint
from cellprice.saddle.losses import RegressionGradient
from cellprice.saddle.problem import Agent, Problem

MOST_ENTRIES = 32
"""Of one decision. Its square matrix travels in every message."""
MOST_JOINED = 128
"""Entries of all the decisions that one constraint names, which its owner projects in a slot."""
_MOST_NUMBERS = 8000
"""In the proposals of one message, which must fit in a line on the wire."""
_SPREADS = (0.1, 1.0, 10.0, 100.0)
"""How far from the start to look."""
_PAIRS = 6
_ROUNDING = 1e-7
_HALVINGS = 60
_JUMP = 1e-3
"""The share of the slope's whole change along a line that, at one point, counts as a kink."""

Slope = Callable[[float], float]
"""A function's derivative along a line, from 0 at one point of the sets to 1 at another."""


def check_solvable(problem: Problem) -> None:
    """Raises ``InputError``. Convexity and smoothness are tried on random lines, not proved."""
    agents = {agent.name: agent for agent in problem.agents}
    generator = np.random.default_rng(0)
    for name, agent in agents.items():
        if agent.size > MOST_ENTRIES:
            raise _beyond(f"agent {name!r}: its decision has over {MOST_ENTRIES} entries")
        for owner in problem.neighbours(name):
            shared = sum(c.agents[0] == owner and name in c.agents for c in problem.constraints)
            if shared * (1 + agent.size) ** 2 > _MOST_NUMBERS:
                raise _beyond(f"agent {owner!r}: too many of its constraints name {name!r}")
        if isinstance(agent.loss.gradient, RegressionGradient):
            continue
        for slope, rounding in _lines(as_term(agent), [agent], generator):
            if _falls(slope, rounding):
                raise _beyond(f"agent {name!r}: the loss is not convex")
            if _jumps(slope, rounding):
                raise _beyond(f"agent {name!r}: the loss has a kink")
    for constraint in problem.constraints:
        what = f"agent {constraint.agents[0]!r}: constraint {constraint.name!r}"
        members = [agents[name] for name in constraint.agents]
        if sum(each.size for each in members) > MOST_JOINED:
            raise _beyond(f"{what} joins over {MOST_JOINED} entries")
        if any(_falls(*line) for line in _lines(constraint, members, generator)):
            raise _beyond(f"{what} is not convex")


def _beyond(cause: str) -> InputError:
    return InputError(f"{cause}, which admm cannot handle; use assp or sync")


def _lines(
    term: Constraint, members: Sequence[Agent], generator: np.random.Generator
) -> Iterator[tuple[Slope, float]]:
    """Slopes under one observation each, with the change in them that rounding could cause."""

    def point(spread: float) -> list[Vector]:
        moved = [each.start() + generator.normal(0, spread, each.size) for each in members]
        return [each.feasible.project(x) for each, x in zip(members, moved, strict=True)]

    def line(spread: float) -> tuple[Slope, float]:
        ends = list(zip(point(spread), point(spread), strict=True))
        direction = np.concatenate([last - first for first, last in ends])
        seen = [each.observe(generator) for each in members]

        def gradient(share: float) -> Vector:
            x = [(1 - share) * first + share * last for first, last in ends]
            # Far from the start a user's function may overflow, which shows nothing.
            with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError, ValueError):
                return np.concatenate(list(term.gradient(x, seen)))
            return direction * np.nan

        def slope(share: float) -> float:
            with np.errstate(all="ignore"):
                return float(gradient(share) @ direction)

        with np.errstate(all="ignore"):
            lengths = abs(direction) + _ROUNDING * abs(np.concatenate([end for end, _ in ends]))
            return slope, _ROUNDING * float((abs(gradient(0)) + abs(gradient(1))) @ lengths)

    return (line(spread) for spread in _SPREADS for _ in range(_PAIRS))


def _falls(slope: Slope, rounding: float) -> bool:
    slopes = map(slope, (0, 0.25, 0.5, 0.75, 1))
    return any(later < earlier - rounding for earlier, later in itertools.pairwise(slopes))


def _jumps(slope: Slope, rounding: float) -> bool:
    """Halve the line again and again, keeping the half in which the slope changes more."""
    first, last, at_first, at_last = 0.0, 1.0, slope(0), slope(1)
    least = _JUMP * (at_last - at_first) + rounding
    for _ in range(_HALVINGS):
        if not at_last - at_first > least:
            return False
        middle = (first + last) / 2
        at_middle = slope(middle)
        if at_middle - at_first > at_last - at_middle:
            last, at_last = middle, at_middle
        else:
            first, at_first = middle, at_middle
    return True
