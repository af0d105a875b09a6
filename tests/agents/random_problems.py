"""Seeded random problems, each with the same problem in CVXPY to judge decisions by."""

from dataclasses import dataclass

import numpy as np
import pytest

from cellprice import saddle

cp = pytest.importorskip("cvxpy", reason="CVXPY has no wheel for this Python yet")

LOSSES = ("least squares", "logistic", "drawn rows", "drawn target", "own table", "linear")
SETS = ("box", "ball", "simplex", "bounded sum")
CONSTRAINTS = ("proximity", "near mean", "entropy", "budget", "random budget", "random distance")
FLOOR = 0.02


@dataclass
class Case:
    problem: saddle.Problem
    variables: list[cp.Variable]
    objective: cp.Expression
    loads: list[cp.Expression]
    """Each constraint holds when its load is at most 1."""
    optimum: float

    def error(self, decisions):
        """The larger of the objective's relative error and the worst relative violation."""
        for variable, decision in zip(self.variables, decisions, strict=True):
            variable.value = decision
        gap = abs(self.objective.value / self.optimum - 1)
        return max(gap, *(float(load.value) - 1 for load in self.loads))


def random_case(seed, loss=None, feasible=None, constraint=None, scale=None, size=None):
    """Three to six agents on a ring, whose curvatures span a hundredfold.

    What is not given is drawn, and losses, sets and constraints are then mixed in one problem.
    """
    rng = np.random.default_rng(seed)
    count, size = rng.integers(3, 7), size or rng.integers(1, 5)
    kinds = [constraint] if constraint else rng.choice(CONSTRAINTS, 2).tolist()
    positive = "entropy" in kinds
    size = max(size, 2) if positive or feasible == "simplex" else size
    scale = scale or 10 ** rng.uniform(-2, 2)
    weights = scale * rng.permutation([0.1, 10, *10 ** rng.uniform(-1, 1, count - 2)])
    x = [cp.Variable(size) for _ in range(count)]
    agents, terms, limits = [], [], []
    for index, (weight, variable) in enumerate(zip(weights, x, strict=True)):
        sampler, ours, term = _loss(loss or rng.choice(LOSSES), rng, variable, weight)
        shape = feasible or rng.choice(SETS if size > 1 else ("box", "ball", "bounded sum"))
        region, inside = _set(shape, variable, positive)
        agents.append(saddle.Agent(f"a{index}", size, sampler, ours, region))
        terms.append(term)
        limits += inside
    constraints, loads = [], []
    for index in range(count):
        members = [(index + step) % count for step in range(3)]
        named, theirs = [agents[each] for each in members], [x[each] for each in members]
        ours, load = _constraint(rng.choice(kinds), rng, named, theirs)
        constraints.append(ours)
        loads.append(load)
    objective = cp.sum(terms)
    central = cp.Problem(cp.Minimize(objective / scale), limits + [each <= 1 for each in loads])
    central.solve(solver="CLARABEL", canon_backend="SCIPY")
    return Case(saddle.Problem(agents, constraints), x, objective, loads, central.value * scale)


def _loss(kind, rng, x, weight):
    """The sampler, the loss, and its expected value."""
    size = x.size
    best = rng.normal(0.5, 1, size)
    # The curvatures within one agent also span a hundredfold.
    mixing = np.linalg.qr(rng.normal(size=(size, size)))[0] * np.geomspace(1, 0.1, size)
    features = rng.normal(size=(rng.integers(8, 60), size)) @ mixing.T
    targets = features @ best + rng.normal(0, 0.3, len(features))
    table, root = np.column_stack([features, targets]), np.sqrt(weight)
    squares = weight * cp.sum_squares(features @ x - targets) / 2 / len(table)
    if kind == "least squares":
        return saddle.Rows(root * table), saddle.least_squares(), squares
    if kind == "own table":
        plain = saddle.least_squares()
        return saddle.Rows(table), _scaled(plain, weight), squares
    if kind == "logistic":
        table = np.column_stack([3 * features, np.sign(targets)])
        term = cp.sum(cp.logistic(-cp.multiply(table[:, -1], table[:, :-1] @ x))) / len(table)
        if rng.random() < 0.5:  # only a loss of one's own can be scaled
            return saddle.Rows(table), saddle.logistic(), term
        return saddle.Rows(table), _scaled(saddle.logistic(), weight), weight * term
    if kind == "drawn rows":

        def row(generator):
            drawn = mixing @ generator.normal(size=size)
            return root * np.append(drawn, drawn @ best + generator.normal(0, 0.3))

        term = weight * (cp.sum_squares(mixing.T @ (x - best)) + 0.3**2) / 2
        return row, saddle.least_squares(), term
    if kind == "drawn target":
        pull = saddle.Loss(lambda x, seen: (x - seen) @ (x - seen) / 2, lambda x, seen: x - seen)
        term = weight * (cp.sum_squares(x - best) + size * 0.3**2) / 2

        def target(generator):
            return best + 0.3 * generator.standard_normal(size)

        target.median = best[0]
        return target, _scaled(pull, weight), term
    cost = saddle.Loss(lambda x, seen: 2 * abs(seen).sum() - seen @ x, lambda x, seen: -seen)
    return saddle.Rows([best]), _scaled(cost, weight), weight * (2 * abs(best).sum() - best @ x)


def _scaled(loss, weight):
    return saddle.Loss(
        lambda x, seen: weight * loss.value(x, seen),
        lambda x, seen: weight * loss.gradient(x, seen),
    )


def _set(kind, x, positive):
    """Each holds the point whose entries are equal and sum to 1, and so does each constraint."""
    if kind == "box":
        low = FLOOR if positive else -0.5
        return saddle.Box(low, 1.5), [x >= low, x <= 1.5]
    if kind == "ball":
        centre, radius = (1 / x.size, 0.9 / x.size) if positive else (0.2, 1.2)
        return saddle.Ball(radius, centre), [cp.norm(x - centre) <= radius]
    if kind == "simplex":
        return saddle.Simplex(FLOOR), [x >= FLOOR, cp.sum(x) == 1]
    return saddle.BoundedSum(0.5, 2, FLOOR), [x >= FLOOR, cp.sum(x) >= 0.5, cp.sum(x) <= 2]


def _constraint(kind, rng, agents, x):
    """The constraint, and its load."""
    names, room = [each.name for each in agents], rng.uniform(0.1, 0.5)
    if kind == "proximity":
        return saddle.proximity(*names[:2], room), cp.norm(x[0] - x[1]) / room
    if kind == "near mean":
        return saddle.near_mean(names[0], names[1:], room), cp.norm(x[0] - sum(x[1:]) / 2) / room
    if kind == "entropy":
        load = cp.sum(cp.rel_entr(x[0], x[1])) / (room / 2)
        return saddle.relative_entropy(*names[:2], room / 2), load
    if kind == "budget":
        if rng.random() < 0.3:
            return saddle.budget(names, low=3 - room)[0], 2 - cp.sum(sum(x)) / (3 - room)
        return saddle.budget(names[:2], high=2 + room)[0], cp.sum(x[0] + x[1]) / (2 + room)
    # Both agents' observations count, each through a gain of 1.3 or 0.7.
    (own, own_mean), (other, other_mean) = map(_gain, agents[:2])
    if kind == "random budget":
        bound = own_mean + other_mean + room
        return saddle.Constraint(
            f"use at {names[0]}",
            names[:2],
            lambda x, seen: own(seen[0]) * x[0].sum() + other(seen[1]) * x[1].sum() - bound,
            lambda x, seen: [np.full(len(x[0]), own(seen[0])), np.full(len(x[1]), other(seen[1]))],
        ), cp.sum(own_mean * x[0] + other_mean * x[1]) / bound

    def gradient(x, seen):
        slope = 2 * own(seen[0]) * other(seen[1]) * (x[0] - x[1])
        return [slope, -slope]

    return saddle.Constraint(
        f"distance at {names[0]}",
        names[:2],
        lambda x, seen: own(seen[0]) * other(seen[1]) * (x[0] - x[1]) @ (x[0] - x[1]) - room,
        gradient,
    ), own_mean * other_mean * cp.sum_squares(x[0] - x[1]) / room


def _gain(agent):
    """A function of the agent's observation, and its exact mean."""
    median = getattr(agent.sampler, "median", 0.0)

    def gain(seen):
        return 1.3 if seen[0] > median else 0.7

    if isinstance(agent.sampler, saddle.Rows):
        return gain, np.mean([gain(row) for row in agent.sampler.rows])
    return gain, 1.0
