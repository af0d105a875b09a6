"""One DISROPT agent, under mpiexec. Rank 0 prints the tuning and the timings as JSON."""

import json
import os
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import ring
from disropt.agents import Agent
from disropt.algorithms import ADMM, DualSubgradientMethod, PrimalDecomposition
from disropt.communicators import MPICommunicator
from disropt.functions import QuadraticForm, Variable
from disropt.problems import ConstraintCoupledProblem, Problem
from mpi4py import MPI

np.asscalar = np.ndarray.item  # DISROPT calls this, and NumPy has dropped it

WORLD = MPI.COMM_WORLD
ME = WORLD.Get_rank()
NEIGHBOURS = sorted((ME + side) % ring.COUNT for side in (-1, 1))
MOST_ITERATIONS = 50
STEPS = (0.1, 0.14, 0.07, 0.2, 0.05, 0.3, 0.5, 1.0)
SCHEDULES = ((1, 0.0), (3, 0.6))
"""A scale for the steps, and their decay."""
PENALTY_M = 10.0
"""Primal decomposition needs this above the sum of the optimal multipliers."""


class Yielding:
    """DISROPT polls for messages. With more ranks than cores that would starve the ranks that
    have work, so an empty poll gives the core away."""

    def __getattr__(self, name: str) -> Any:
        return getattr(WORLD, name)

    def Iprobe(self, **arguments: Any) -> bool:  # noqa: N802
        if not (found := WORLD.Iprobe(**arguments)):
            os.sched_yield()
        return found


@dataclass(frozen=True)
class Setting:
    method: str
    step: float
    decay: float = 0.0
    """Iteration k has the step ``step`` / (k + 1) ** ``decay``."""


def local_agent(size: int, entry: int, *, coupled: bool) -> Agent:
    communicator = MPICommunicator()
    communicator.comm = Yielding()
    weights = [1 / 3 if index in (ME, *NEIGHBOURS) else 0.0 for index in range(ring.COUNT)]
    agent = Agent(NEIGHBOURS, NEIGHBOURS, communicator, in_weights=weights)
    x, own = Variable(size), np.eye(size)[:, [entry]]
    weight, demand = ring.WEIGHTS[ME], ring.DEMANDS[ME]
    loss = QuadraticForm(x, weight / 2 * own @ own.T, -weight * demand * own)
    box = [x >= np.zeros((size, 1)), x <= np.full((size, 1), ring.HIGH)]
    if coupled:
        shares = ring.SHARES[:, [ME]]
        agent.set_problem(
            ConstraintCoupledProblem(loss, box, shares.T @ x - shares * ring.BUDGET / 2)
        )
    else:
        mine = ring.SHARES[ring.SHARES[:, ME] > 0]
        agent.set_problem(Problem(loss, [*box, mine.T @ x <= np.full((2, 1), ring.BUDGET)]))
    return agent


def iterates(setting: Setting) -> Iterator[float]:
    """This agent's decision: its start, once all is built, and then after each iteration."""
    zeros = np.zeros((ring.COUNT, 1))
    if setting.method == "ADMM":
        multipliers = {index: zeros.copy() for index in (ME, *NEIGHBOURS)}
        method = ADMM(local_agent(ring.COUNT, ME, coupled=False), multipliers, zeros)
        method.initialize_algorithm()
    elif setting.method == "dual subgradient":
        method = DualSubgradientMethod(local_agent(1, 0, coupled=True), zeros)
    else:
        method = PrimalDecomposition(local_agent(1, 0, coupled=True), zeros)
    yield 0.0
    for iteration in range(sys.maxsize):
        step = setting.step / (iteration + 1) ** setting.decay
        if setting.method == "ADMM":
            method.iterate_run(rho=step)
            yield method.get_result()[0][ME].item()
        elif setting.method == "dual subgradient":
            method.iterate_run(stepsize=step)
            # The best reply to its multipliers, which settles before DISROPT's running average.
            price = (ring.SHARES[:, ME] @ method.get_result()[0]).item()
            yield float(np.clip(ring.DEMANDS[ME] - price / ring.WEIGHTS[ME], 0, ring.HIGH))
        else:
            method.iterate_run(stepsize=step, M=PENALTY_M, update_runavg=False, event=None)
            yield method.get_result()[0].item()


def trial(
    setting: Setting, iterations: int, optimum: float, speed: float = 1.0, wait_s: float = 0.0
) -> tuple[int, float] | None:
    """Iterations and seconds from a common start until settled; None if it does not settle."""
    decisions = iterates(setting)
    path, times_s = [next(decisions)], [0.0]
    WORLD.Barrier()
    began, work_s = time.monotonic(), []
    for _ in range(iterations):
        cpu_s = time.process_time()
        path.append(next(decisions))
        work_s.append(time.process_time() - cpu_s)
        times_s.append(time.monotonic() - began)
        if ME == ring.SLOW_AGENT:
            # The least CPU time of an iteration leaves out most of the polling.
            time.sleep(wait_s + min(work_s) * (1 / speed - 1))
    settled = ring.first_settled(np.transpose(WORLD.allgather(path)), optimum)
    slowest_s = np.max(WORLD.allgather(times_s), axis=0)
    return None if settled is None else (settled, float(slowest_s[settled]))


def tune(settings: list[Setting], optimum: float) -> tuple[Setting, int] | None:
    """The setting that settles in the fewest iterations, and that number."""
    best, fewest = None, MOST_ITERATIONS
    for setting in settings:
        # Only a setting that might win is run on, to see that it stays settled.
        if trial(setting, fewest - 1, optimum):
            found = trial(setting, MOST_ITERATIONS, optimum)
            if found and found[0] < fewest:
                best, fewest = setting, found[0]
    return best and (best, fewest)


def main() -> None:
    job = json.loads(sys.argv[1])
    optimum = job["optimum"]
    WORLD.Barrier()
    ready_at = time.time()
    grids = [[Setting("ADMM", step) for step in STEPS]] + [
        [Setting(method, step * scale, decay) for scale, decay in SCHEDULES for step in STEPS]
        for method in ("primal decomposition", "dual subgradient")
    ]
    if not (winners := [best for grid in grids if (best := tune(grid, optimum))]):
        raise SystemExit(f"no setting settles within {MOST_ITERATIONS} iterations")
    setting, iterations = min(winners, key=lambda winner: trial(*winner, optimum)[1])
    seconds = {
        name: [trial(setting, iterations, optimum, **slow)[1] for _ in range(job["repeats"])]
        for name, slow in job["cases"].items()
    }
    if ME == 0:
        tried = sum(map(len, grids))
        found = {"iterations": iterations, "tried": tried, "ready_at": ready_at, "seconds": seconds}
        print(json.dumps(vars(setting) | found))


if __name__ == "__main__":
    main()
