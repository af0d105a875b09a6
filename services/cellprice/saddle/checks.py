"""Catches mistakes in a problem's functions before any process starts."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.saddle.constraints import Constraint, Vectors
from cellprice.saddle.problem import Agent, Problem

_POINTS = 5
_NUDGE = 1e-7
_TOLERANCE = 1e-3
_ROUNDING = 1e-15
"""The relative error allowed in a value, which a difference magnifies."""


def checked(values: ArrayLike, size: int, what: str) -> Vector:
    vector = np.asarray(values, dtype=float)
    if vector.shape != (size,):
        raise InputError(f"{what} has shape {vector.shape}, not ({size},)")
    if not all(map(math.isfinite, vector.tolist())):  # quicker than NumPy for a few entries
        raise InputError(f"{what} is not finite")
    return vector


def check(problem: Problem) -> None:
    """Compare every gradient with differences at feasible points, or raise an ``InputError`` that
    names the agent. Every run does this first. ``Problem`` has an example."""
    generator = np.random.default_rng(0)
    agents = {agent.name: agent for agent in problem.agents}
    for agent in problem.agents:
        with _blaming(f"agent {agent.name!r}: its sampler"):
            size = len(agent.observe(generator))
            for _ in range(_POINTS):
                checked(agent.observe(generator), size, f"agent {agent.name!r}: an observation")
        with _blaming(f"agent {agent.name!r}: its set"):
            checked(agent.start(), agent.size, f"agent {agent.name!r}: the projection")
    terms = [(f"agent {name!r}: the loss", as_term(agent)) for name, agent in agents.items()]
    terms += [(f"agent {c.agents[0]!r}: constraint {c.name!r}", c) for c in problem.constraints]
    for what, term in terms:
        members = [agents[name] for name in term.agents]
        with _blaming(what):
            for _ in range(_POINTS):
                _compare(what, term, members, generator)


@contextlib.contextmanager
def _blaming(what: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        if str(error).startswith("agent "):
            raise
        raise InputError(f"{what}: {error}") from None
    except Exception as error:  # a user's function can raise anything
        raise InputError(f"{what}: {type(error).__name__}: {error}") from None


def as_term(agent: Agent) -> Constraint:
    return Constraint(
        "loss",
        [agent.name],
        lambda x, seen: agent.loss.value(x[0], seen[0]),
        lambda x, seen: [agent.loss.gradient(x[0], seen[0])],
    )


def _compare(
    what: str, term: Constraint, members: list[Agent], generator: np.random.Generator
) -> None:
    x = [each.feasible.project(generator.normal(size=each.size)) for each in members]
    seen = [each.observe(generator) for each in members]
    nudges = [_nudge(each) for each in members]
    value, gradients = term.value(x, seen), list(term.gradient(x, seen))
    if np.ndim(value):
        raise InputError(f"{what}: its value has shape {np.shape(value)}; it must be one number")
    if len(gradients) != len(members):
        raise InputError(f"{what}: its gradient must list {len(members)} vectors, one an agent")
    if not math.isfinite(value):
        raise InputError(f"{what}: its value is not finite at {[each.tolist() for each in x]}")
    for index, (agent, given, nudge) in enumerate(zip(members, gradients, nudges, strict=True)):
        for entry, slope in enumerate(checked(given, agent.size, f"{what}: its gradient")):
            sides = _slopes(lambda moved: term.value(moved, seen), x, index, entry, nudge)
            slack = _TOLERANCE * (1 + abs(slope)) + _ROUNDING * abs(value) / nudge
            # At a kink any slope between the one-sided ones is a subgradient.
            if sides and not min(sides) - slack <= slope <= max(sides) + slack:
                raise InputError(
                    f"{what}: entry {entry} of its gradient for {agent.name!r} is {slope:.6g}, "
                    f"but its value changes at {sides[-1]:.6g}"
                )


def _nudge(agent: Agent) -> float:
    """Smaller for a set that is smaller than 1."""
    ends = [agent.feasible.project(np.full(agent.size, sign)) for sign in (-1.0, 1.0)]
    return _NUDGE * (min(float(np.abs(ends).max()), 1.0) or 1.0)


def _slopes(
    value: Callable[[Vectors], float], x: Vectors, index: int, entry: int, size: float
) -> list[float]:
    """To the left and to the right, without a side that leaves the function's domain."""
    slopes = []
    for nudge in (-size, size):
        moved = [each.copy() for each in x]
        moved[index][entry] += nudge
        with contextlib.suppress(ValueError):
            slopes.append((float(value(moved)) - float(value(x))) / nudge)
    return list(filter(math.isfinite, slopes))
