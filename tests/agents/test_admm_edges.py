"""``admm`` on problems at the edges of what it takes, against CVXPY, and on those beyond it."""

import dataclasses
import itertools

import numpy as np
import pytest

from agents.random_problems import Case, cp
from agents.simulated_links import settles
from cellprice import saddle
from cellprice.building.problems import load_problem_plan
from cellprice.errors import InputError
from cellprice.saddle.admm.limits import check_solvable

NAMES = "abc"
PAIRS = list(itertools.pairwise(NAMES))
TARGETS = np.array([[3.0, 1.0], [0.5, 2.0], [1.0, 4.0]])
ANYWHERE = saddle.Box(-np.inf, np.inf)
PULL = saddle.Loss(lambda x, seen: (x - seen) @ (x - seen) / 2, lambda x, seen: x - seen)


def agents(loss=PULL, feasible=ANYWHERE, rows=TARGETS[:, None], size=2):
    return [
        saddle.Agent(name, size, saddle.Rows(table), loss, feasible)
        for name, table in zip(NAMES, rows, strict=True)
    ]


def near(tolerance):
    return [saddle.proximity(*pair, tolerance) for pair in PAIRS]


def distances(x):
    return [cp.norm(first - second) for first, second in itertools.pairwise(x)]


def pulls(x, targets=TARGETS):
    return sum(cp.sum_squares(each - goal) / 2 for each, goal in zip(x, targets, strict=True))


def consensus(x):
    return agents(), near(0), pulls(x), [1 + each for each in distances(x)], []


def exact_budget(x):
    total = cp.sum(sum(x))
    return agents(), saddle.budget(NAMES, low=5, high=5), pulls(x), [total / 5, 2 - total / 5], []


def nothing_binds(x):
    ours = agents(rows=np.stack([TARGETS - 1, TARGETS + 1], axis=1))
    return ours, near(50), pulls(x) + 3, [each / 50 for each in distances(x)], []


def in_units(x, unit):
    loads = [each / unit for each in distances(x)]
    return agents(rows=unit * TARGETS[:, None]), near(unit), pulls(x, unit * TARGETS), loads, []


def large_units(x):
    return in_units(x, 1e3)


def small_units(x):
    return in_units(x, 1e-2)


def relay_without_a_loss(x):
    ours = agents()
    ours[1] = dataclasses.replace(ours[1], loss=saddle.Loss(lambda *_: 0.0, lambda x, _: 0 * x))
    return ours, near(0.5), pulls(x[::2], TARGETS[::2]), [2 * each for each in distances(x)], []


def log_utility(x):
    loss = saddle.Loss(lambda x, seen: -seen @ np.log(x), lambda x, seen: -seen / x)
    objective = -sum(weights @ cp.log(each) for each, weights in zip(x, TARGETS, strict=True))
    ours = agents(loss, saddle.Box(1e-4, 10))
    return ours, saddle.budget(NAMES, high=3), objective, [cp.sum(sum(x)) / 3], []


def huber_far_from_the_start(x):
    def value(x, seen):
        return float(np.where(abs(x - seen) < 1, (x - seen) ** 2, 2 * abs(x - seen) - 1).sum())

    loss = saddle.Loss(value, lambda x, seen: 2 * np.clip(x - seen, -1, 1))
    targets = 100 + TARGETS
    objective = sum(cp.sum(cp.huber(each - goal)) for each, goal in zip(x, targets, strict=True))
    return agents(loss, rows=targets[:, None]), near(1), objective, distances(x), []


def constraint_with_corners(x):
    def corners(pair):
        return saddle.Constraint(
            "corners",
            pair,
            lambda x, _: abs(x[0] - x[1]).sum() - 1,
            lambda x, _: [np.sign(x[0] - x[1]), np.sign(x[1] - x[0])],
        )

    loads = [cp.norm1(first - second) for first, second in itertools.pairwise(x)]
    return agents(), list(map(corners, PAIRS)), pulls(x), loads, []


def constraint_on_one_agent(x):
    loads = [*distances(x), cp.sum(x[1])]
    return agents(), [*near(1), *saddle.budget("b", high=1)], pulls(x), loads, []


def regression(x, count, units):
    features = np.random.default_rng(0).normal(1, 1, (3, count, 2)) * units
    noise = np.random.default_rng(1).normal(0, 0.5, (3, count))
    targets = np.einsum("arf,af->ar", features, TARGETS / units) + noise
    objective = sum(cp.sum_squares(features[at] @ x[at] - targets[at]) for at in range(3))
    ours = agents(saddle.least_squares(), rows=np.dstack([features, targets]))
    return ours, near(0.5), objective / 2 / count, [2 * each for each in distances(x)], []


def table_too_long_for_a_slot(x):
    return regression(x, 7000, 1.0)


def features_in_unlike_units(x):
    return regression(x, 30, np.array([1.0, 1000.0]))


def fewer_rows_than_entries(x):
    return regression(x, 1, 1.0)


def separable_labels(x):
    features = np.random.default_rng(2).normal(size=(3, 12, 2))
    labels = np.sign(np.einsum("arf,af->ar", features, TARGETS))
    margins = [cp.multiply(labels[at], features[at] @ x[at]) for at in range(3)]
    objective = sum(cp.sum(cp.logistic(-each)) for each in margins) / 12
    ours = agents(saddle.logistic(), saddle.Ball(30), np.dstack([features, labels]))
    return ours, near(1), objective, distances(x), [cp.norm(each) <= 30 for each in x]


@pytest.mark.parametrize(
    "make",
    [
        consensus,
        exact_budget,
        nothing_binds,
        large_units,
        small_units,
        relay_without_a_loss,
        log_utility,
        huber_far_from_the_start,
        constraint_with_corners,
        constraint_on_one_agent,
        table_too_long_for_a_slot,
        features_in_unlike_units,
        fewer_rows_than_entries,
        separable_labels,
    ],
)
def test_settles_within_a_percent(make):
    x = [cp.Variable(2) for _ in NAMES]
    ours, constraints, objective, loads, limits = make(x)
    central = cp.Problem(cp.Minimize(objective), limits + [each <= 1 for each in loads])
    central.solve(solver="CLARABEL", canon_backend="SCIPY")
    case = Case(saddle.Problem(ours, constraints), x, objective, loads, central.value)
    saddle.check(case.problem)
    check_solvable(case.problem)
    assert settles(case.problem, case.error, 600)


@pytest.mark.parametrize(
    ("ours", "constraints", "told"),
    [
        (
            agents(saddle.Loss(lambda x, _: np.cos(x).sum(), lambda x, _: -np.sin(x))),
            near(1),
            "agent 'a': the loss is not convex",
        ),
        (
            agents(saddle.Loss(lambda x, at: abs(x - at).sum(), lambda x, at: np.sign(x - at))),
            near(1),
            "agent 'a': the loss has a kink",
        ),
        (
            agents(feasible=saddle.Box(0, 2)),
            [saddle.sinr(*pair, 1.5, 0.5) for pair in PAIRS],
            "agent 'a': constraint 'SINR at a' is not convex",
        ),
        (agents(rows=np.ones((3, 1, 33)), size=33), near(1), "agent 'a'.*over 32 entries"),
        (agents(rows=np.ones((3, 1, 32)), size=32), near(1) * 8, "too many of its constraints"),
    ],
)
def test_what_is_beyond_it_is_named(ours, constraints, told):
    with pytest.raises(InputError, match=f"{told}.*use assp"):
        check_solvable(saddle.Problem(ours, constraints))


def test_only_admm_refuses_a_file_that_is_not_convex(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from cellprice.saddle import *\n"
        "agents = [Agent(name, 1, Rows([[1, 1]]), least_squares(), Box(0, 2)) for name in 'ab']\n"
        "problem = Problem(agents, [sinr('a', 'b', 1.5, 0.5)])\n"
    )
    assert load_problem_plan(tmp_path / "mine.py").method == "assp"
    with pytest.raises(InputError, match=r"mine\.py.*not convex"):
        load_problem_plan(tmp_path / "mine.py", method="admm")
