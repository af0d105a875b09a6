"""Every built-in constraint, run by the agents, against an independent answer."""

import dataclasses

import numpy as np
import pytest

from agents.random_problems import cp
from cellprice import saddle
from cellprice.machine import Arrival
from cellprice.saddle.machine import AgentMachine
from cellprice.saddle.optimum import Expectation

PULL = saddle.Loss(lambda x, seen: (x - seen) @ (x - seen) / 2, lambda x, seen: x - seen)
MEANS = np.array([[0.8, 0.2], [0.3, 0.7], [0.1, 0.9]])


def settle(agents, constraints, slots=3000):
    problem = saddle.Problem(agents, constraints, step=0.05)
    machines = {
        each.name: AgentMachine(
            problem, each.name, {peer: peer for peer in problem.neighbours(each.name)}, 1
        )
        for each in agents
    }
    path = []
    for slot in range(slots):
        for name, machine in machines.items():
            for peer in problem.neighbours(name):
                machine.receive(peer, Arrival(machines[peer].message(name), 1, None))
            machine.step(slot)
        path.append([each.sample()["decision"] for each in machines.values()])
    return np.mean(path[slots // 2 :], axis=0)


@pytest.mark.parametrize(
    ("ours", "theirs", "simplex"),
    [
        (
            [saddle.proximity("a", peer, 0.3) for peer in "bc"],
            lambda x: [cp.norm(x[0] - x[peer]) <= 0.3 for peer in (1, 2)],
            False,
        ),
        (
            [saddle.near_mean("a", "bc", 0.3)],
            lambda x: [cp.norm(x[0] - (x[1] + x[2]) / 2) <= 0.3],
            False,
        ),
        (
            [saddle.relative_entropy("a", peer, 0.2) for peer in "bc"],
            lambda x: [cp.sum(cp.rel_entr(x[0], x[peer])) <= 0.2 for peer in (1, 2)],
            True,
        ),
        (saddle.budget("abc", high=2), lambda x: [cp.sum(x) <= 2], False),
        (saddle.budget("abc", low=4, high=5), lambda x: [cp.sum(x) >= 4], False),
    ],
)
def test_convex_constraints_agree_with_cvxpy(ours, theirs, simplex):
    feasible = saddle.Simplex(0.05) if simplex else saddle.Box(0.05, 2)
    agents = [
        saddle.Agent(name, 2, lambda rng, mean=mean: rng.normal(mean, 0.05), PULL, feasible)
        for name, mean in zip("abc", MEANS, strict=True)
    ]
    x = cp.Variable(MEANS.shape)
    sets = [x >= 0.05, cp.sum(x, axis=1) == 1 if simplex else x <= 2]
    cp.Problem(cp.Minimize(cp.sum_squares(x - MEANS)), sets + theirs(x)).solve(
        canon_backend="SCIPY"
    )
    assert settle(agents, ours) == pytest.approx(x.value, abs=0.02)
    exact = [
        dataclasses.replace(each, sampler=saddle.Rows([mean]))
        for each, mean in zip(agents, MEANS, strict=True)
    ]
    optimum = Expectation(saddle.Problem(exact, ours)).optimum()
    assert optimum == pytest.approx(x.value.ravel(), abs=1e-3)


def test_built_in_losses_and_sets_agree_with_cvxpy():
    features = np.random.default_rng(3).normal(0, 0.5, (12, 2))
    targets = features @ [2, -1]
    labelled, measured = np.c_[features, targets > 0], np.c_[features, features @ [0.2, 1.5]]
    agents = [
        saddle.Agent("a", 2, saddle.Rows(labelled), saddle.logistic(), saddle.Ball(0.8)),
        saddle.Agent(
            "b", 2, saddle.Rows(measured), saddle.least_squares(), saddle.BoundedSum(0, 1)
        ),
    ]
    a, b = cp.Variable(2), cp.Variable(2)
    loss = cp.sum(cp.logistic(-cp.multiply(np.sign(targets), features @ a)))
    loss += cp.sum_squares(features @ b - measured[:, 2]) / 2
    limits = [cp.norm(a) <= 0.8, b >= 0, cp.sum(b) <= 1, cp.norm(a - b) <= 0.7]
    cp.Problem(cp.Minimize(loss), limits).solve(canon_backend="SCIPY")
    near, theirs = [saddle.proximity("a", "b", 0.7)], np.r_[a.value, b.value]
    assert settle(agents, near).ravel() == pytest.approx(theirs, abs=0.05)
    assert Expectation(saddle.Problem(agents, near)).optimum() == pytest.approx(theirs, abs=1e-3)


def test_sinr_agrees_with_a_grid_search():
    gains = np.array([[0.9, 0.4], [1.1, 0.6]])
    loss = saddle.Loss(lambda x, _: (x[0] - 1) ** 2 / 2, lambda x, _: x - 1)
    agents = [saddle.Agent(name, 1, saddle.Rows(gains), loss, saddle.Box(0, 2)) for name in "ab"]
    grid = np.mgrid[0:2:0.002, 0:2:0.002].reshape(2, -1)
    met = np.mean([own * grid[0] / (0.5 + cross * grid[1]) for own, cross in gains], axis=0) >= 1.5
    best = grid[:, met][:, ((grid[:, met] - 1) ** 2).sum(axis=0).argmin()]
    assert settle(agents, [saddle.sinr("a", "b", 1.5, 0.5)]).ravel() == pytest.approx(
        best, abs=0.03
    )
