"""Many simulated runs: seeds together where that changes nothing, and a process for each core."""

import json
import math
from collections import defaultdict
from collections.abc import Generator

from cellprice.control.methods import METHODS
from cellprice.experiments.simulation.hosting import tell_if_cells_mix
from cellprice.experiments.simulation.jobs import Job
from cellprice.experiments.simulation.workers import in_workers
from cellprice.experiments.trials import Trial, Trials
from cellprice.files import write_json
from cellprice.report.results import SUMMARY_FILE
from cellprice.scenario.plan import Plan

_LINKS_AT_ONCE = 400


class SimulatedTrials(Trials):
    simulated = True

    def _carry_out(self, plans: dict[int, tuple[str, Plan]]) -> Generator[tuple[int, Trial]]:
        for plan in {plan.method: plan for _, plan in reversed(plans.values())}.values():
            tell_if_cells_mix(plan, self._tell)
        groups = _groups({at: plan for at, (_, plan) in plans.items()})
        jobs = (
            Job(plans[group[0]][1], [(plans[at][1].seed, 0.0) for at in group]).runs
            for group in groups
        )
        for index, runs in in_workers(jobs, min(self._most, len(groups)) or 1):
            for at, files in zip(groups[index], runs, strict=True):
                yield at, self._keep(plans[at][1], files)

    def _keep(self, plan: Plan, files: dict[str, bytes]) -> Trial:
        """The summary comes last, since it marks the run as finished."""
        folder, summary = self._new_folder(plan), json.loads(files.pop(SUMMARY_FILE))
        for name, content in files.items():
            (folder / name).write_bytes(content)
        write_json(folder / SUMMARY_FILE, summary)
        return Trial(folder, summary)


def copies_at_once(plan: Plan) -> int:
    """Runs can share machines only under a method that keeps separate networks apart."""
    separable = plan.method in METHODS and plan.method != "sync"
    return math.ceil(_LINKS_AT_ONCE / len(plan.links)) if separable else 1


def _groups(plans: dict[int, Plan]) -> list[list[int]]:
    alike: dict[object, list[list[int]]] = defaultdict(lambda: [[]])
    for at, plan in plans.items():
        groups = alike[json.dumps(plan.spec | {"seed": 0})]
        seeds = {plans[each].seed for each in groups[-1]}
        if plan.seed in seeds or len(seeds) >= copies_at_once(plan):
            groups.append([])
        groups[-1].append(at)
    return [group for groups in alike.values() for group in groups]
