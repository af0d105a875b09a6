"""A scenario key against methods and seeds."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cellprice.errors import InputError
from cellprice.experiments.estimates import Estimate, estimate
from cellprice.experiments.measures import MEASURES
from cellprice.experiments.study import Study
from cellprice.experiments.trials import Trial, Trials
from cellprice.scenario.plan import Plan
from cellprice.words import state_words, time_label

MOST_RUNS = 10_000


@dataclass(frozen=True)
class Point:
    """The runs of one method at one value, one a seed."""

    value: str
    method: str
    trials: Sequence[Trial]

    def estimate(self, measure: str) -> Estimate:
        return estimate([MEASURES[measure].of(trial.summary) for trial in self.trials])

    @property
    def simulated(self) -> bool:
        return bool(self.trials[0].summary["simulated"])

    @property
    def slower(self) -> float:
        """Of its slowest run."""
        return float(max(trial.summary["slower"] for trial in self.trials))

    @property
    def verdicts(self) -> str:
        counts = Counter(trial.summary["verdict"]["state"] for trial in self.trials)
        words = (f"{count} {state_words(state)}" for state, count in counts.most_common())
        return ", ".join(words) + time_label_of([self])


def time_label_of(points: Iterable[Point]) -> str:
    return time_label(*(trial.summary for point in points for trial in point.trials))


def plan_sweep(
    study: Study, key: str | None, values: Mapping[str, Any], methods: Sequence[str | None]
) -> list[tuple[str, list[Plan]]]:
    """Each point's label and plans, for values by label. All are checked before anything runs."""
    if (count := len(values) * len(methods) * study.seeds) > MOST_RUNS:
        raise InputError(f"that is {count} runs, and a sweep takes at most {MOST_RUNS}")
    return [
        (label, study.plans(method, key, value))
        for label, value in values.items()
        for method in methods
    ]


def run_points(trials: Trials, planned: Sequence[tuple[str, list[Plan]]]) -> list[Point]:
    labelled = [
        (f"{value} {plan.method}, seed {plan.seed}".strip(), plan)
        for value, plans in planned
        for plan in plans
    ]
    done = iter(trials.run(labelled))
    return [Point(value, plans[0].method, [next(done) for _ in plans]) for value, plans in planned]
