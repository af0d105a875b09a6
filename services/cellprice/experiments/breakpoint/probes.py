"""Many simulated runs at many delays, of which only what is judged is kept."""

import math
from collections.abc import Sequence

from cellprice.experiments.breakpoint.search import Probe
from cellprice.experiments.limits import Holding, Limits
from cellprice.experiments.measures import Summary
from cellprice.experiments.simulation.jobs import Job
from cellprice.experiments.simulation.trials import copies_at_once
from cellprice.experiments.simulation.workers import in_workers
from cellprice.scenario.plan import Plan


def probe(
    plan: Plan, limits: Limits, workers: int, delays_ms: Sequence[int], seeds: int
) -> list[Probe]:
    """With each delay added to the plan's own faults, and seeds counted from its own."""
    copies = [(plan.seed + seed, delay / 1e3) for delay in delays_ms for seed in range(seeds)]
    size = min(copies_at_once(plan), math.ceil(len(copies) / workers))
    groups = (Job(plan, copies[at : at + size]) for at in range(0, len(copies), size))
    jobs = [each.states if isinstance(limits, Holding) else each.figures for each in groups]
    answers = dict(in_workers(jobs, min(workers, len(jobs))))
    runs = [figures for job in range(len(jobs)) for figures in answers[job]]
    return [_judged(runs[first : first + seeds], limits) for first in range(0, len(runs), seeds)]


def _judged(runs: Sequence[Summary], limits: Limits) -> Probe:
    met = sum(not limits.failures(run) for run in runs)
    return Probe(len(runs), met, limits.failures_of_many(runs))
