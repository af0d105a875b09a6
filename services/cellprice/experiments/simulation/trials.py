"""Many simulated runs: seeds together where that changes nothing, and a process for each core."""

import json
import math
from collections import defaultdict
from collections.abc import Generator
from pathlib import Path

from cellprice.control.methods import METHODS
from cellprice.experiments.simulation.hosting import tell_if_cells_mix
from cellprice.experiments.simulation.workers import in_workers
from cellprice.experiments.trials import Trial, Trials
from cellprice.report.results import SUMMARY_FILE
from cellprice.scenario.plan import Plan

_LINKS_AT_ONCE = 400


class SimulatedTrials(Trials):
    simulated = True

    def _carry_out(self, plans: dict[int, tuple[str, Plan]]) -> Generator[tuple[int, Trial]]:
        for plan in {plan.method: plan for _, plan in reversed(plans.values())}.values():
            tell_if_cells_mix(plan, self._tell)
        groups = _groups({at: plan for at, (_, plan) in plans.items()})
        folders: dict[int, Path] = {}

        def job(group: list[int]) -> str:
            folders.update({at: self._new_folder(plans[at][1]) for at in group})
            by_seed = {plans[at][1].seed: str(folders[at].resolve()) for at in group}
            return json.dumps({"scenario": plans[group[0]][1].spec, "folders": by_seed})

        for index, _ in in_workers(map(job, groups), min(self._most, len(groups))):
            for at in groups[index]:
                summary = json.loads((folders[at] / SUMMARY_FILE).read_bytes())
                yield at, Trial(folders[at], summary)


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
