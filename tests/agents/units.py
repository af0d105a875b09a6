"""Problems with a known optimum, and the same problems in other units."""

import dataclasses

import numpy as np

from agents.random_problems import cp
from cellprice import saddle


@dataclasses.dataclass
class Stretched:
    """A set, with every length times ``unit``."""

    inner: saddle.FeasibleSet
    unit: float

    def project(self, point):
        return self.unit * self.inner.project(point / self.unit)

    def slack(self, point):
        return self.unit * self.inner.slack(point / self.unit)


def in_random_units(problem, seed, decades=6):
    """Each agent's decision, each constraint and the losses get a unit. Gives that of the last."""
    rng = np.random.default_rng(seed)

    def drawn():
        return 10 ** rng.uniform(-decades, decades)

    cost, units = drawn(), {each.name: drawn() for each in problem.agents}

    def agent(old):
        unit = units[old.name]
        loss = saddle.Loss(
            lambda x, seen: cost * old.loss.value(x / unit, seen),
            lambda x, seen: cost / unit * old.loss.gradient(x / unit, seen),
        )
        return dataclasses.replace(old, loss=loss, feasible=Stretched(old.feasible, unit))

    def constraint(old):
        factor, own = drawn(), [units[name] for name in old.agents]

        def over_units(vectors, factor=1.0):
            return [factor * each / unit for each, unit in zip(vectors, own, strict=True)]

        return dataclasses.replace(
            old,
            value=lambda x, seen: factor * old.value(over_units(x), seen),
            gradient=lambda x, seen: over_units(old.gradient(over_units(x), seen), factor),
        )

    agents, constraints = map(agent, problem.agents), map(constraint, problem.constraints)
    return saddle.Problem(list(agents), list(constraints)), cost


def _linear(rng, x):
    slope = rng.normal(size=x.size)
    return slope, saddle.Loss(lambda x, c: float(c @ x), lambda x, c: c), slope @ x


def _absolute(rng, x):
    aim = rng.normal(size=x.size)
    loss = saddle.Loss(lambda x, c: float(abs(x - c).sum()), lambda x, c: np.sign(x - c))
    return aim, loss, cp.norm1(x - aim)


def _square(rng, x):
    aim = rng.normal(size=x.size) * rng.choice([0, 1e-9, 1, 1])
    loss = saddle.Loss(lambda x, c: float((x - c) @ (x - c)), lambda x, c: 2 * (x - c))
    return aim, loss, cp.sum_squares(x - aim)


def _indifferent(_rng, x):
    return np.zeros(x.size), saddle.Loss(lambda x, c: 0.0, lambda x, c: c), 0


def awkward_case(seed):
    """A ring with kinks, ties and loose or missing bounds, and CVXPY's optimum of it."""
    rng = np.random.default_rng(seed)
    count, size = rng.integers(3, 7), rng.integers(1, 4)
    x = [cp.Variable(size) for _ in range(count)]
    agents, constraints, terms, limits = [], [], [], []
    for at, own in enumerate(x):
        kind = rng.choice([_linear, _absolute, _square, _indifferent][: 4 if at else 2])
        row, loss, term = kind(rng, own)
        bound = rng.choice([2, 1e6, np.inf]) if at else 2
        agents.append(
            saddle.Agent(f"a{at}", size, saddle.Rows([row]), loss, saddle.Box(-bound, bound))
        )
        terms.append(term)
        limits += [cp.abs(own) <= bound] if bound == 2 else []
        pair, apart = (f"a{at}", f"a{(at + 1) % count}"), own - x[(at + 1) % count]
        room = rng.choice([0.0, 0.1, 0.5, 0.5])
        if rng.random() < 0.5:
            constraints.append(saddle.proximity(*pair, room))
            limits.append(cp.norm(apart) <= room if room else apart == 0)
        else:
            constraints.append(
                saddle.Constraint(
                    f"l1 {at}",
                    pair,
                    lambda x, _, room=room: float(abs(x[0] - x[1]).sum()) - room,
                    lambda x, _: [np.sign(x[0] - x[1]), np.sign(x[1] - x[0])],
                    random=False,
                )
            )
            limits.append(cp.norm1(apart) <= room)
    central = cp.Problem(cp.Minimize(cp.sum(terms)), limits)
    central.solve(solver="CLARABEL", canon_backend="SCIPY")
    return saddle.Problem(agents, constraints), central.value
