"""The figures that judge a run, and Theorem 1."""

import numpy as np
import pytest

from cellprice.analysis.agents.evaluations import judge_decisions
from cellprice.experiments.paper.theorem import summed_errors, theorem_sections
from cellprice.saddle.field import field
from cellprice.saddle.machine import AgentMachine
from cellprice.saddle.optimum import Expectation


def test_going_alone_beats_the_optimum_only_by_violating():
    problem = field()
    decisions = np.array([each.sampler.rows[:, 1].mean() for each in problem.agents])
    summary = judge_decisions(Expectation(problem), decisions)
    assert summary["objective"] < summary["optimum"]
    assert summary["worst_violation"] > 0
    assert summary["rms_error"]["run"] == pytest.approx(summary["rms_error"]["alone"], abs=1e-3)


@pytest.mark.slow
def test_violation_grows_slower_than_the_bound():
    _, results = theorem_sections(quick=True)
    assert max(results["violation"]["exponents"]) < 0.75


def test_the_theorem_is_measured_with_the_agents_own_update(monkeypatch):
    moving = summed_errors(100)
    monkeypatch.setattr(AgentMachine, "step", lambda *_: None)
    assert (summed_errors(100)["suboptimality"] > 5 * moving["suboptimality"]).all()


@pytest.mark.slow
def test_proximity_beats_both_extremes_on_average():
    errors = []
    for draw in range(20):
        central = Expectation(field(draw))
        solutions = np.array([central.optimum(), central.alone(), central.consensus()])
        errors.append(np.mean((solutions - list(central.problem.truth.values())) ** 2, axis=1))
    proximity, *others = np.sqrt(errors).mean(axis=0)
    assert proximity < 0.8 * min(others)
