"""A problem seen from the centre: expected values and the optimum, for judging a run."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from cellprice.machine import Vector
from cellprice.saddle.constraints import Constraint, Vectors
from cellprice.saddle.problem import Problem, Rows
from cellprice.saddle.sets import FeasibleSet
from cellprice.saddle.solver import Program, Solution, solve

_DRAWS = 2000
_Function = Callable[[Vector], Vector]


class Expectation:
    """Means over fixed draws; a loss on a table uses each row once. ``x`` stacks all decisions."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._ends = np.cumsum([each.size for each in problem.agents])
        self._parts = {
            each.name: slice(end - each.size, end)
            for each, end in zip(problem.agents, self._ends.tolist(), strict=True)
        }
        generator = np.random.default_rng(0)
        drawn = {name for each in problem.constraints if each.random for name in each.agents}
        drawn |= {each.name for each in problem.agents if not isinstance(each.sampler, Rows)}
        self._draws = {
            each.name: [each.observe(generator) for _ in range(_DRAWS if each.name in drawn else 1)]
            for each in problem.agents
        }
        self._rows = {
            each.name: list(each.sampler.rows)
            if isinstance(each.sampler, Rows)
            else self._draws[each.name]
            for each in problem.agents
        }

    def split(self, x: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return {name: x[part] for name, part in self._parts.items()}

    def objective(self, x: Vector) -> float:
        return float(sum(self.losses(x)))

    def losses(self, x: Vector) -> Vector:
        """Per agent."""
        parts = zip(self.problem.agents, self.split(x).values(), self._rows.values(), strict=True)
        return np.array([_mean(agent.loss.value, part, rows) for agent, part, rows in parts])

    def gradient(self, x: Vector) -> Vector:
        parts = zip(self.problem.agents, self.split(x).values(), self._rows.values(), strict=True)
        return np.concatenate(
            [_mean(agent.loss.gradient, part, rows, part) for agent, part, rows in parts]
        )

    def constraints(self, x: Vector) -> Vector:
        parts = self.split(x)
        return np.array(
            [
                _mean(each.value, [parts[name] for name in each.agents], self._seen_by(each))
                for each in self.problem.constraints
            ]
        )

    def jacobian(self, x: Vector) -> Vector:
        """[constraint, entry]"""
        rows = np.zeros((len(self.problem.constraints), len(x)))
        parts, places = self.split(x), self.split(np.arange(len(x)))
        for row, each in zip(rows, self.problem.constraints, strict=True):
            row[np.concatenate([places[name] for name in each.agents])] = _mean(
                lambda own, seen, each=each: np.concatenate(each.gradient(own, seen)),
                [parts[name] for name in each.agents],
                self._seen_by(each),
            )
        return rows

    @functools.cached_property
    def solution(self) -> Solution:
        """A local optimum, if the problem is not convex."""
        return self._solve(self.constraints, self.jacobian)

    def optimum(self) -> Vector | None:
        """None if it could not be checked, as also of the next two."""
        return _if_checked(self.solution)

    def alone(self) -> Vector | None:
        """The optimum with no constraints between agents."""
        return self._linear(np.zeros((0, self._ends[-1])))

    def consensus(self) -> Vector | None:
        """The optimum with one decision for all, whose sizes must be equal."""
        size, entries = self._ends[0], np.eye(self._ends[-1])
        apart = entries[size:] - entries[:-size]
        return self._linear(np.vstack([apart, -apart]))

    def _seen_by(self, constraint: Constraint) -> Iterator[Vectors]:
        count = _DRAWS if constraint.random else 1
        return zip(*(self._draws[name][:count] for name in constraint.agents), strict=True)

    def _linear(self, rows: Vector) -> Vector | None:
        return _if_checked(self._solve(lambda x: rows @ x, lambda _: rows))

    def _solve(self, coupling: _Function, slopes: _Function) -> Solution:
        sets = [each.feasible for each in self.problem.agents]

        def with_sets(x: Vector) -> Iterator[tuple[FeasibleSet, Vector]]:
            return zip(sets, self.split(x).values(), strict=True)

        def project(x: Vector) -> Vector:
            return np.concatenate([own.project(part) for own, part in with_sets(x)])

        def limits(x: Vector) -> Vector:
            return np.concatenate([coupling(x), *(-own.slack(part) for own, part in with_sets(x))])

        def jacobian(x: Vector, steps: Vector) -> Vector:
            blocks = (
                np.transpose([own.slack(part - by) - own.slack(part + by) for by in np.diag(step)])
                / (2 * step)
                for (own, part), step in zip(with_sets(x), self.split(steps).values(), strict=True)
            )
            return np.vstack([slopes(x), block_diag(*blocks)])

        sizes = [each.size for each in self.problem.agents]
        return solve(Program(sizes, project, self.losses, self.gradient, limits, jacobian))


def _if_checked(solution: Solution) -> Vector | None:
    return solution.x if solution.status == "checked" else None


def _mean(function: Callable[..., Any], x: Any, draws: Iterable[Any], like: Any = 0.0) -> Any:
    """NaN, shaped ``like`` a result, where the solver tries a point outside its domain."""
    try:
        values = [function(x, seen) for seen in draws]
        return np.add.reduce(values, dtype=float) / len(values)
    except (ValueError, ArithmeticError):
        return like * np.nan
