"""A problem's expected objective and constraints at the recorded decisions.

Working them out runs the problem's file. A process that was asked to run that file does so, and
keeps the results in the record. Anyone who merely opens the record gets those.
"""

import functools
import json
from typing import Any, NamedTuple

import numpy as np

from cellprice.analysis.cache import cache_of
from cellprice.analysis.judge import Stretch
from cellprice.building.problems import is_trusted, load_problem
from cellprice.errors import InputError
from cellprice.files import Json
from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.record.series import Samples
from cellprice.saddle.optimum import Expectation
from cellprice.saddle.problem import Rows
from cellprice.wire.telemetry import SAMPLE_S

RECORD_KEY = "judged/agents"
_TERMS = 400_000
"""Losses and constraints that one stretch may evaluate."""
_TERMS_A_SAMPLER = 2000
_FEWEST_POINTS, _MOST_POINTS = 6, 64
_MOST_KEPT = 20_000


class Evaluated(NamedTuple):
    """[time]"""

    times_s: Vector
    objective: Vector
    violation: Vector
    """Of the worst constraint; 0 if all are met."""
    relative: Vector
    """The worst violation as a share of its constraint's scale."""
    constraint: Vector
    """The place of that constraint."""


class Evaluations:
    def __init__(self, record: Record) -> None:
        self._record = record
        self.can_evaluate = is_trusted(record.plan.spec)
        self._known = cache_of(record, "evaluations")
        if "rows" not in self._known or not self.can_evaluate:
            self._known.update(_read(record))

    def about(self) -> Json | None:
        """The optimum's objective, or None if it is unknown, and the constraints' names."""
        if self.can_evaluate and not self._known.get("about"):
            expectation = self._expectation()
            self._known["about"] = {
                "optimum": _optimal_objective(expectation),
                "accuracy": expectation.solution.accuracy,
                "constraints": [each.name for each in expectation.problem.constraints],
            }
        return self._known.get("about")

    def over(self, stretch: Stretch, points: int) -> Evaluated:
        """At times when every agent has a sample."""
        rows = self._known["rows"]
        if self.can_evaluate:
            self._add(stretch, points)
        inside = sorted(at for at in list(rows) if stretch.start_s < at <= stretch.end_s + 1e-6)
        return Evaluated(np.array(inside), *np.reshape([rows[at] for at in inside], (-1, 4)).T)

    def at_mean(self, samples: Samples) -> Json | None:
        """The figures at the mean decisions of the run's second half."""
        if self.can_evaluate:
            decisions = _decisions(self._expectation(), samples)
            if np.isfinite(decisions).any(axis=0).all():
                at_mean = np.nanmean(decisions, axis=0)
                self._known["at_mean"] = judge_decisions(self._expectation(), at_mean)
        return self._known.get("at_mean")

    def text(self) -> str:
        """What the record keeps under ``RECORD_KEY``."""
        rows = sorted(self._known["rows"].items())
        rows = rows[:: len(rows) // _MOST_KEPT + 1]
        return json.dumps(self._known | {"format": 1, "rows": [[at, *row] for at, row in rows]})

    def _expectation(self) -> Expectation:
        return _expectation(json.dumps(self._record.plan.spec))

    def _add(self, stretch: Stretch, points: int) -> None:
        record, rows, expectation = self._record, self._known["rows"], self._expectation()
        points = max(min(points // 4, _TERMS // _terms(expectation), _MOST_POINTS), _FEWEST_POINTS)
        # Steps that are powers of two let a later, longer stretch use the same times again.
        grid_s = record.grid(stretch.start_s, stretch.end_s, 2**30)
        step = 2 ** int(np.log2(max(len(grid_s) / points, 1)) + 0.5)
        wanted_s = [at for at in grid_s[np.rint(grid_s / SAMPLE_S) % step == 0] if at not in rows]
        samples = record.read(np.array(wanted_s))
        for time_s, x in zip(
            samples.times_s.tolist(), _decisions(expectation, samples), strict=True
        ):
            if np.isfinite(x).all():
                excess = np.maximum(expectation.constraints(x), 0.0)
                relative = excess / _scales(expectation)
                worst = float(excess.max()), float(relative.max()), int(relative.argmax())
                rows[time_s] = (expectation.objective(x), *worst)


def judge_decisions(expectation: Expectation, x: Vector) -> Json:
    """The figures at ``x``, which stacks all agents' decisions."""
    problem, central = expectation.problem, _central_solutions(expectation)
    best = central["optimum"]
    summary: Json = {
        "objective": expectation.objective(x),
        "optimum": _optimal_objective(expectation),
        "worst_violation": float(expectation.constraints(x).max(initial=0)),
        "decisions": {name: part.tolist() for name, part in expectation.split(x).items()},
        "optimal_decisions": {
            name: [None] * len(part) if best is None else part.tolist()
            for name, part in expectation.split(expectation.solution.x).items()
        },
    }
    if problem.truth is not None:
        truth = np.concatenate([np.ravel(problem.truth[each.name]) for each in problem.agents])
        summary["rms_error"] = {
            name: None if each is None else float(np.sqrt(np.mean((each - truth) ** 2)))
            for name, each in ({"run": x} | central).items()
        }
    return summary


def _optimal_objective(expectation: Expectation) -> float | None:
    best = expectation.optimum()
    return None if best is None else expectation.objective(best)


def _read(record: Record) -> dict[str, Any]:
    try:
        stored = json.loads(record.value(RECORD_KEY) or '{"rows": []}')
        rows = {float(at): (a, b, c, d) for at, a, b, c, d in stored["rows"]}
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{record.path} is damaged: its evaluations cannot be read") from None
    return {"rows": rows} | {key: stored.get(key) for key in ("about", "at_mean")}


def _decisions(expectation: Expectation, samples: Samples) -> Vector:
    """[time, entry], with the agents in the problem's order."""
    agents = expectation.problem.agents
    return samples.of("decision", [f"{a.name}/{at}" for a in agents for at in range(a.size)])


def _terms(expectation: Expectation) -> int:
    problem = expectation.problem
    samplers = (each.sampler for each in problem.agents)
    losses = sum(len(s.rows) if isinstance(s, Rows) else _TERMS_A_SAMPLER for s in samplers)
    return losses + sum(_TERMS_A_SAMPLER if each.random else 1 for each in problem.constraints)


@functools.lru_cache(maxsize=4)
def _expectation(spec: str) -> Expectation:
    return Expectation(load_problem(json.loads(spec)))


@functools.lru_cache(maxsize=4)
def _central_solutions(expectation: Expectation) -> dict[str, Vector | None]:
    problem, solutions = expectation.problem, {"optimum": expectation.optimum()}
    if problem.truth is not None:
        solutions["alone"] = expectation.alone()
        if len({each.size for each in problem.agents}) == 1:
            solutions["consensus"] = expectation.consensus()
    return solutions


@functools.lru_cache(maxsize=4)
def _scales(expectation: Expectation) -> Vector:
    """Constraints have units of their own. The scale of one is its value at the agents' start, or
    how much it changes if the optimal decisions move by their own size, whichever is more."""
    best = expectation.solution.x
    start = np.concatenate([each.start() for each in expectation.problem.agents])
    size, nudge = float(np.sqrt(np.mean(best**2))) or 1.0, 1e-3
    directions = np.random.default_rng(0).normal(size=(4, len(best)))
    with np.errstate(all="ignore"):
        at_best, at_start = expectation.constraints(best), expectation.constraints(start)
        moved = [expectation.constraints(best + nudge * size * each) for each in directions]
        slopes = np.sqrt(np.mean((np.array(moved) - at_best) ** 2, axis=0)) / nudge
    return np.asarray(np.fmax(np.fmax(np.nan_to_num(np.abs(at_start), posinf=0.0), slopes), 1e-300))
