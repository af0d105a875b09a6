"""How well a run of agents did, by expected values."""

import functools
import json
from typing import Any

import numpy as np

from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.record.series import Samples
from cellprice.saddle.optimum import Expectation
from cellprice.scenario.problems import load_problem


def expectation_of(record: Record) -> Expectation:
    return _expectation(json.dumps(record.plan.spec))


def decisions_of(expectation: Expectation, samples: Samples) -> Vector:
    """[time, entry], with the agents in the problem's order."""
    agents = expectation.problem.agents
    return samples.of("decision", [f"{a.name}/{at}" for a in agents for at in range(a.size)])


def judge(record: Record, samples: Samples) -> dict[str, Any] | None:
    """The figures at the mean decisions of ``samples``; None if an agent has none there."""
    expectation = expectation_of(record)
    decisions = decisions_of(expectation, samples)
    if not np.isfinite(decisions).any(axis=0).all():
        return None
    return judge_decisions(expectation, np.nanmean(decisions, axis=0))


@functools.lru_cache(maxsize=4)
def _expectation(spec: str) -> Expectation:
    return Expectation(load_problem(json.loads(spec)))


@functools.lru_cache(maxsize=4)
def _central_solutions(expectation: Expectation) -> dict[str, Vector]:
    problem, solutions = expectation.problem, {"optimum": expectation.optimum()}
    if problem.truth is not None:
        solutions["alone"] = expectation.alone()
        if len({each.size for each in problem.agents}) == 1:
            solutions["consensus"] = expectation.consensus()
    return solutions


def judge_decisions(expectation: Expectation, x: Vector) -> dict[str, Any]:
    """The figures at ``x``, which stacks all agents' decisions."""
    problem, central = expectation.problem, _central_solutions(expectation)
    summary: dict[str, Any] = {
        "objective": expectation.objective(x),
        "optimum": expectation.objective(central["optimum"]),
        "worst_violation": float(expectation.constraints(x).max(initial=0)),
        "decisions": {name: part.tolist() for name, part in expectation.split(x).items()},
        "optimal_decisions": {
            name: part.tolist() for name, part in expectation.split(central["optimum"]).items()
        },
    }
    if problem.truth is not None:
        truth = np.concatenate([np.ravel(problem.truth[each.name]) for each in problem.agents])
        summary["rms_error"] = {
            name: float(np.sqrt(np.mean((each - truth) ** 2)))
            for name, each in ({"run": x} | central).items()
        }
    return summary
