"""Theorem 1, measured: how summed sub-optimality and violation grow with T when ε = 1/√T.

Four agents on a path minimise Σ E(xᵢ − θᵢ)²/2 with xᵢ − xᵢ₊₁ ≤ γ. The means of θ fall by more than
γ from one to the next, so every constraint binds and the optimum is a line through their mean.
The agents are the machines of ``assp``. Each entry of their decisions is a run of its own, with one
seed and one bound on the delay.
"""

import itertools
from typing import Any

import numpy as np

from cellprice.machine import Arrival, Vector
from cellprice.report import style
from cellprice.report.layout import Section, Table
from cellprice.saddle import Agent, Box, Constraint, Loss, Problem
from cellprice.saddle.machine import AgentMachine

_MEANS = np.array([8.0, 7.0, 6.0, 5.0])
_TOLERANCE = 0.5
_OPTIMUM = _MEANS.mean() + _TOLERANCE * (_MEANS - _MEANS.mean())
_BOX = Box(0, 10)
_REGULARIZER = 1.0
_SEEDS = 16
_DELAY_BOUNDS = (0, 2, 5, 10)
_RUNS = len(_DELAY_BOUNDS) * _SEEDS
_BOUNDS = {"suboptimality": 0.5, "violation": 0.75}


def _problem(step: float) -> Problem:
    loss = Loss(lambda x, seen: float((x - seen) @ (x - seen)) / 2, lambda x, seen: x - seen)
    slopes = [np.ones(_RUNS), -np.ones(_RUNS)]

    def agent(index: int) -> Agent:
        return Agent(str(index), _RUNS, lambda rng: rng.normal(_MEANS[index], 1, _RUNS), loss, _BOX)

    def slacks(x: Any, _: Any) -> Any:
        return x[0] - x[1] - _TOLERANCE

    agents = [agent(index) for index in range(len(_MEANS))]
    pairs = itertools.pairwise(each.name for each in agents)
    constraints = [Constraint("gap", pair, slacks, lambda *_: slopes) for pair in pairs]
    return Problem(agents, constraints, step, _REGULARIZER)


def summed_errors(steps: int) -> dict[str, Vector]:
    """The theorem's two sums for each delay bound, as means over seeds."""
    problem, generator = _problem(steps**-0.5), np.random.default_rng(steps)
    peers = {each.name: problem.neighbours(each.name) for each in problem.agents}
    machines = {
        name: AgentMachine(problem, name, {peer: peer for peer in names}, steps)
        for name, names in peers.items()
    }
    links = [(sender, receiver) for sender in peers for receiver in peers[sender]]
    # An owner needs its neighbour's decision, and the neighbour needs the owner's pull.
    needed = ["pull" if sender < receiver else "decision" for sender, receiver in links]
    bounds, depth = np.repeat(_DELAY_BOUNDS, _SEEDS), max(_DELAY_BOUNDS) + 1
    sent, known = np.zeros((depth, len(links), _RUNS)), np.zeros((len(links), _RUNS), dtype=int)
    places = np.arange(known.size).reshape(known.shape)
    cost, violation = np.zeros((len(_MEANS), _RUNS)), np.zeros((len(_MEANS) - 1, _RUNS))
    heard = np.flatnonzero(np.equal(needed, "decision"))
    for now in range(steps):
        bodies = [machines[sender].message(receiver) for sender, receiver in links]
        sent[now % depth] = [body[key] for body, key in zip(bodies, needed, strict=True)]
        delay = (generator.random(known.shape) * (bounds + 1)).astype(int)
        known = np.maximum(known, now - delay)  # only the newest message is kept
        stale = sent.take(known % depth * known.size + places)
        for (sender, receiver), body, key, late in zip(links, bodies, needed, stale, strict=True):
            machines[receiver].receive(sender, Arrival(body | {key: late}, 1, None))
        x = np.array([machine.sample()["decision"] for machine in machines.values()])
        violation += x[:-1] - stale[heard] - _TOLERANCE  # the theorem's sum is at delayed decisions
        cost += (x - _MEANS[:, None]) ** 2
        for machine in machines.values():
            machine.step(now)
    sums = {
        "suboptimality": (cost.sum(0) - steps * ((_OPTIMUM - _MEANS) ** 2).sum()) / 2,
        "violation": np.maximum(violation, 0).sum(0),
    }
    return {name: each.reshape(-1, _SEEDS).mean(-1) for name, each in sums.items()}


def theorem_sections(quick: bool) -> tuple[list[Section], dict[str, Any]]:
    """The report's section and its figures. ``quick`` stops at T = 3,162."""
    horizons = np.logspace(2, 3.5 if quick else 4.5, 4 if quick else 6).round().astype(int)
    runs = [summed_errors(int(steps)) for steps in horizons]
    results: dict[str, Any] = {"steps": horizons.tolist(), "delay_bounds": list(_DELAY_BOUNDS)}
    figures, rows = [], []
    for name, bound in _BOUNDS.items():
        sums = np.array([run[name] for run in runs])
        exponents = np.polyfit(np.log(horizons), np.log(abs(sums)), 1)[0].tolist()
        results[name] = {"bound": bound, "exponents": exponents, "sums": sums.T.tolist()}
        lines = [
            style.line(
                f"delay ≤ {delay}", horizons, abs(sums[:, index]), style.colour(index), markers=True
            )
            for index, delay in enumerate(_DELAY_BOUNDS)
        ]
        guide = 2 * abs(sums[0]).max() * (horizons / horizons[0]) ** bound
        lines.append(style.reference(f"slope {bound:g}", horizons, guide))
        words = name.replace("suboptimality", "sub-optimality")
        chart = style.figure(
            f"Summed {words}", lines, "Steps T", "Size of the sum", log_x=True, log_y=True
        )
        figures.append(chart)
        rows += [
            [words, delay, round(exponents[index], 3), bound, float(sums[-1, index])]
            for index, delay in enumerate(_DELAY_BOUNDS)
        ]
    text = (
        "Simulated with the agents' own update, on a convex problem: four agents on a path start "
        "from a corner of their box, "
        f"with quadratic losses, random delays, ε = 1/√T and {_SEEDS} seeds. Each exponent is a "
        "least-squares slope on log axes, fitted to the sum's absolute value. The dashed lines "
        "have the theorem's slopes; their height means nothing."
    )
    table = Table(["Sum", "Delay bound", "Fitted exponent", "Bound", "At the largest T"], rows)
    return [Section("Theorem 1", text, figures, table)], results
