"""The central optimum: right in any units, or else said to be unknown."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

from agents.random_problems import CONSTRAINTS, cp, random_case
from agents.units import awkward_case, in_random_units
from cellprice import saddle
from cellprice.saddle import solver
from cellprice.saddle.optimum import Expectation

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

CASES = Path(__file__).parents[1] / "analysis" / "cases"
ON_TABLES = ("least squares", "logistic", "own table", "linear")


def case(name):
    return runpy.run_path(str(CASES / name))["problem"]


def optimum_of(problem):
    central = Expectation(problem)
    best = central.optimum()
    return None if best is None else central.objective(best)


def pair(loss, feasible, constraints):
    agents = [saddle.Agent(name, 1, saddle.Rows([[1.0]]), loss, feasible) for name in "ab"]
    return saddle.Problem(agents, constraints)


@pytest.mark.parametrize("seed", [None, *range(6)])
def test_water_filling_in_watts_and_in_any_other_units(seed):
    problem, cost = case("milliwatt.py"), 1.0
    if seed is not None:
        problem, cost = in_random_units(problem, seed, decades=9)
    saddle.check(problem)
    assert optimum_of(problem) / cost == pytest.approx(-8.99055, abs=1e-4)


def test_a_ring_of_l1_balls_has_the_optimum_of_its_linear_program():
    problem, x = case("l1_ring.py"), cp.Variable((6, 2))
    slopes = np.vstack([each.sampler.rows for each in problem.agents])
    limits = [cp.abs(x) <= 2, *(cp.norm1(x[at] - x[at - 1]) <= 0.5 for at in range(6))]
    theirs = cp.Problem(cp.Minimize(cp.sum(cp.multiply(slopes, x))), limits)
    theirs.solve(solver="CLARABEL", canon_backend="SCIPY")
    assert optimum_of(problem) == pytest.approx(theirs.value, rel=1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_smooth_problems_in_random_units_agree_with_cvxpy(seed):
    drawn = random_case(seed, loss=ON_TABLES[seed % 4], constraint=CONSTRAINTS[seed // 4])
    problem, cost = in_random_units(drawn.problem, seed)
    assert optimum_of(problem) / cost == pytest.approx(drawn.optimum, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_problems_with_kinks_in_random_units_agree_with_cvxpy(seed):
    plain, theirs = awkward_case(seed)
    problem, cost = in_random_units(plain, seed)
    assert optimum_of(problem) / cost == pytest.approx(theirs, rel=1e-3, abs=1e-3)


def test_a_solver_that_claims_success_without_moving_is_not_believed(monkeypatch):
    def idle(_function, start, **_options):
        return OptimizeResult(x=start, success=True)

    monkeypatch.setattr(solver, "minimize", idle)
    assert optimum_of(case("milliwatt.py")) == pytest.approx(-8.99055, abs=2e-3)


def test_an_optimum_of_zero_is_found():
    square = saddle.Loss(lambda x, aim: float((x - aim) @ (x - aim)), lambda x, aim: 2 * (x - aim))
    central = Expectation(pair(square, saddle.Box(-9, 9), [saddle.proximity("a", "b", 1)]))
    assert central.optimum() == pytest.approx([1, 1])


def test_a_problem_without_a_minimum_has_an_unknown_one():
    slope = saddle.Loss(lambda x, c: float(c @ x), lambda x, c: c)
    problem = pair(slope, saddle.Box(-np.inf, np.inf), [saddle.proximity("a", "b", 1)])
    assert Expectation(problem).solution.status == "unknown"


@pytest.mark.parametrize("seed", range(4))
def test_an_impossible_budget_is_found_out_in_any_units(seed):
    slope = saddle.Loss(lambda x, c: float(c @ x), lambda x, c: c)
    problem, _ = in_random_units(pair(slope, saddle.Box(0, 1), saddle.budget("ab", low=2.1)), seed)
    assert Expectation(problem).solution.status == "infeasible"
