# The multiplier barely moves, so the constraint stays broken: it must not be judged as holding.
import numpy as np

from cellprice.saddle import Agent, Box, Problem, least_squares, proximity


def a(n, c):
    return Agent(
        n,
        size=1,
        sampler=lambda r: np.array([1.0, c + r.normal() * 10]),
        loss=least_squares(),
        feasible=Box(-5, 5),
    )


problem = Problem(
    [a("a", -1.0), a("b", 1.0)], [proximity("a", "b", 0.1)], step=0.002, multiplier_step=1e-9
)
