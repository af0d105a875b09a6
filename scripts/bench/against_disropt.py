"""Wall-clock time to 1% on one deterministic problem, on cellprice and on DISROPT.

DISROPT is GPL, so it is only called, in an environment of its own:

    python -m venv disropt-env && disropt-env/bin/pip install disropt mpich
    python scripts/bench/against_disropt.py disropt-env

DISROPT gets its best setting, found with no slow agent. cellprice runs ``admm``, which has none.
Each side is timed from the moment that all its processes are ready.
Run it on a quiet machine.
"""

import argparse
import json
import math
import os
import platform
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from disropt_ring import ring
from disropt_ring.agents import NAMES, notes_file
from scipy.optimize import LinearConstraint, minimize

from cellprice.building.problems import load_problem_plan
from cellprice.experiments.trials import cores
from cellprice.launch.processes import LocalRun
from cellprice.record.reader import Record

HERE = Path(__file__).resolve().parent
CASES = {
    "no slow agent": {"speed": 1.0, "wait_s": 0.0},
    "one agent 10 times slower": {"speed": 0.1, "wait_s": 0.0},
    "one agent waits 50 ms a step": {"speed": 1.0, "wait_s": 0.05},
}
TRIAL_SLOT_MS = 8.0
SETTLED_SHARE = 0.75
"""A run counts only if it settles within this share of its length."""


@dataclass(frozen=True)
class Timing:
    settled_s: float
    start_up_s: float
    cores: float


def solve_centrally() -> float:
    budgets = LinearConstraint(ring.SHARES, ub=ring.BUDGET)
    bounds = [(0, ring.HIGH)] * ring.COUNT
    return minimize(ring.objective, np.zeros(ring.COUNT), bounds=bounds, constraints=budgets).fun


def time_cellprice(optimum: float, slot_ms: float, speed: float, wait_s: float) -> Timing:
    """One networked run, with a message to each neighbour every slot."""
    speed /= 1 + wait_s * 1e3 / slot_ms
    duration_s = 4.0 if wait_s else 2.0
    slow = {"type": "clock", "cells": [NAMES[ring.SLOW_AGENT]], "speed": speed}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "problem.py").write_text(
            f"import sys\nsys.path.insert(0, {str(HERE)!r})\n"
            "from disropt_ring.agents import build, note_decisions\n"
            f"note_decisions({temporary!r})\nproblem = build()\n"
        )
        plan = load_problem_plan(
            folder / "problem.py",
            method="admm",
            duration=f"{duration_s}s",
            overrides=[f"slot={slot_ms}ms", f"report_every={slot_ms}ms"],
            faults=[slow] if speed < 1 else [],
        )
        launched_at = time.time()
        with LocalRun(plan, folder / "run", watched=False) as run:
            pids = run.pids()
            run.wait()
        with Record(folder / "run") as record:
            started_at, cpu_s = record.started_at, sum(record.totals("cpu_s").values())
        notes = [np.fromfile(notes_file(folder, pids[n])).reshape(-1, 2).T for n in NAMES]
    times_s = np.arange(0, duration_s, 1e-3)
    path = [np.append(0.0, x)[np.searchsorted(at, started_at + times_s)] for at, x in notes]
    settled = ring.first_settled(np.transpose(path), optimum)
    counts = settled is not None and settled <= SETTLED_SHARE * len(times_s)
    settled_s = times_s[settled] if counts else math.inf
    return Timing(settled_s, started_at - launched_at, cpu_s / duration_s)


def filling_slot_ms(optimum: float) -> float:
    """DISROPT iterates as fast as it can, whereas cellprice keeps to a clock. This slot fills the
    cores, by the processor time of a trial run. How soon that run settled plays no part."""
    trial = time_cellprice(optimum, TRIAL_SLOT_MS, speed=1.0, wait_s=0.0)
    return max(round(TRIAL_SLOT_MS * trial.cores / cores()), 1)


def time_disropt(environment: Path, optimum: float, repeats: int) -> dict[str, Any]:
    programs, launched_at = environment / "bin", time.time()
    job = json.dumps({"optimum": optimum, "cases": CASES, "repeats": repeats})
    rank = [programs / "python", HERE / "disropt_ring" / "rank.py", job]
    done = subprocess.run(
        [programs / "mpiexec", "-n", str(ring.COUNT), *rank],
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        check=False,
    )
    if done.returncode:
        raise SystemExit("DISROPT failed; its messages are above")
    found = json.loads(done.stdout.splitlines()[-1])
    return found | {"start_up_s": found["ready_at"] - launched_at}


def spread(seconds: list[float]) -> str:
    return f"{statistics.median(seconds):.3f} ({min(seconds):.3f} to {max(seconds):.3f})"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("environment", type=Path, help="a venv with disropt and mpich")
    parser.add_argument("--repeats", type=int, default=3, choices=range(1, 10), metavar="1-9")
    parser.add_argument("--slot-ms", type=float, help="cellprice's; by default it fills the cores")
    options = parser.parse_args()
    if not (options.environment / "bin" / "mpiexec").is_file():
        parser.error(f"{options.environment} has no bin/mpiexec: pip install disropt mpich there")
    print(f"{os.cpu_count()} cores, {platform.machine()}, load {os.getloadavg()[0]:.1f}")
    optimum = solve_centrally()

    theirs = time_disropt(options.environment, optimum, options.repeats)
    print(
        "DISROPT, best of {tried} settings: {method}, step {step:g}, decay {decay:g}, "
        "{iterations} iterations".format_map(theirs),
        flush=True,
    )
    slot_ms = options.slot_ms or filling_slot_ms(optimum)
    print(f"cellprice: admm, with a message every slot of {slot_ms:g} ms\n")

    print("| Seconds to 1%: median (range) | cellprice | DISROPT | DISROPT / cellprice |")
    print("|---|---|---|---|")
    start_ups_s, unsettled = [], False
    for name, slow in CASES.items():
        runs = [time_cellprice(optimum, slot_ms, **slow) for _ in range(options.repeats)]
        start_ups_s += [run.start_up_s for run in runs]
        ours, other = [run.settled_s for run in runs], theirs["seconds"][name]
        unsettled |= math.inf in ours
        ratio = statistics.median(other) / statistics.median(ours)
        print(f"| {name} | {spread(ours)} | {spread(other)} | {ratio:.1f} |", flush=True)
    print(f"| start-up, not counted above | {spread(start_ups_s)} | {theirs['start_up_s']:.2f} | |")
    if unsettled:
        raise SystemExit("a run of cellprice did not settle (inf); is the machine busy?")


if __name__ == "__main__":
    main()
