"""A problem: minimise Σ E[fᵢ(xᵢ, θᵢ)] over the agents' sets, subject to the constraints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.saddle.constraints import Constraint
from cellprice.saddle.losses import Loss
from cellprice.saddle.sets import FeasibleSet


@dataclass(frozen=True)
class Agent:
    """One peer, whose decision is a vector [size] in ``feasible``. It minimises the mean of
    ``loss`` over what ``sampler`` draws. ``Problem`` has an example."""

    name: str
    size: int
    """The length of its decision."""
    sampler: Callable[[np.random.Generator], ArrayLike]
    """Draws one observation, with no randomness but the generator's."""
    loss: Loss
    feasible: FeasibleSet

    def __post_init__(self) -> None:
        if not isinstance(self.size, int | np.integer) or self.size < 1:
            raise InputError(f"agent {self.name!r}: size must be a whole number, 1 or more")

    def start(self) -> Vector:
        """Its first decision, [size]: the feasible point nearest to 0."""
        return self.feasible.project(np.zeros(self.size))

    def observe(self, generator: np.random.Generator) -> Vector:
        """One draw of the sampler, as a vector of floats."""
        return np.array(self.sampler(generator), dtype=float, ndmin=1)


class Rows:
    """A sampler that draws the rows of a table [row, entry], with replacement.

    >>> Rows([[1, 2], [3, 4]])(np.random.default_rng(0))
    array([3., 4.])
    """

    def __init__(self, rows: ArrayLike) -> None:
        self.rows = np.array(rows, dtype=float)
        if self.rows.ndim != 2 or not self.rows.size or not np.isfinite(self.rows).all():
            raise InputError("observations must be a table of finite numbers, with a row or more")

    def __call__(self, generator: np.random.Generator) -> Vector:
        return np.asarray(self.rows[generator.integers(len(self.rows))])


@dataclass(frozen=True)
class Problem:
    """Agents, and the constraints that make their graph: each links its owner to the others that it
    names. Units are the problem's own. ``admm`` ignores the two steps and the regularizer.

    >>> agents = [Agent(name, 1, Rows([[1, 3]]), least_squares(), Ball(5)) for name in "abc"]
    >>> problem = Problem(agents, [proximity("a", "b", 0.5), *budget(["b", "c"], high=4)])
    >>> check(problem)
    >>> problem.neighbours("b")
    ['a', 'c']
    """

    agents: Sequence[Agent]
    constraints: Sequence[Constraint]
    step: float = 0.01
    """The paper's epsilon."""
    regularizer: float = 1e-5
    """The paper's delta."""
    truth: Mapping[str, ArrayLike] | None = None
    """What each agent tries to estimate, if known: the report then gives the error."""
    multiplier_step: float | None = None
    """By default ``step``, as in the paper. A smaller one damps the swings that delay causes."""

    def __post_init__(self) -> None:
        names = [agent.name for agent in self.agents]
        if len(names) < 2:
            raise InputError("a problem needs at least two agents")
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two agents are named {twice[0]!r}")
        for step in (self.step, self.multiplier_step):
            if step is not None and not (step > 0 and 0 <= step * step * self.regularizer < 1):
                raise InputError("a problem needs each step > 0, and 0 ≤ step² × regularizer < 1")
        for agent in self.agents:
            if self.truth is not None and np.size(self.truth.get(agent.name, ())) != agent.size:
                raise InputError(f"agent {agent.name!r}: its truth must have size {agent.size}")
        for constraint in self.constraints:
            if not isinstance(constraint, Constraint):
                raise InputError("constraints must be a flat list; write *budget(...) inside one")
            if not 0 < len(constraint.agents) == len(set(constraint.agents)):
                raise InputError(f"constraint {constraint.name!r} must name its agents once each")
            if unknown := [name for name in constraint.agents if name not in names]:
                raise InputError(f"constraint {constraint.name!r}: unknown agent {unknown[0]!r}")
        reached = names[:1]
        for name in reached:
            reached.extend([other for other in self.neighbours(name) if other not in reached])
        if apart := [name for name in names if name not in reached]:
            raise InputError(
                f"the graph is disconnected: no constraints lead from agent {names[0]!r} "
                f"to agent {apart[0]!r}"
            )

    def neighbours(self, name: str) -> list[str]:
        """The agents with which this one exchanges messages, sorted by name."""
        found: set[str] = set()
        for constraint in self.constraints:
            if name == constraint.agents[0]:
                found.update(constraint.agents)
            elif name in constraint.agents:
                found.add(constraint.agents[0])
        return sorted(found - {name})
