"""Many networked runs in one folder: as many at once as keep time, and none done twice."""

import contextlib
import functools
import itertools
import json
import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cellprice.analysis.resources import MOST_LATE_SHARE
from cellprice.errors import InputError
from cellprice.files import write_json
from cellprice.launch.processes import LocalRun, fresh_folder
from cellprice.record.reader import Record
from cellprice.report.results import write_results
from cellprice.scenario.kinds import restated
from cellprice.scenario.plan import Plan, station_names

_MARKER = "experiment.json"


@dataclass(frozen=True)
class Trial:
    folder: Path
    summary: dict[str, Any]

    @property
    def late(self) -> bool:
        return bool(self.summary["late_slots_share"] > MOST_LATE_SHARE)


def experiment_folder(out: Path | None, what: Mapping[str, str]) -> Path:
    """A fresh folder, or one that holds the experiment ``what``, to be resumed or extended."""
    marker = {"format": 1, **what}
    if out is not None and (out / _MARKER).is_file():
        with contextlib.suppress(ValueError):
            if json.loads((out / _MARKER).read_bytes()) == marker:
                return out
        raise InputError(f"--out {out} holds another experiment, and nothing is overwritten")
    folder = fresh_folder(out, what["command"])
    write_json(folder / _MARKER, marker)
    return folder


class Trials:
    """The first run goes alone, and its cost sets how many share the machine. Runs start and end
    together, since starting one would disturb another. One that was late in company is redone."""

    def __init__(self, folder: Path, tell: Callable[[str], None], most_at_once: int | None) -> None:
        self._folder = folder / "runs"
        self._tell = tell
        self._most = most_at_once or _cores()
        self._cores_each: float | None = None

    def run(self, plans: Sequence[tuple[str, Plan]]) -> list[Trial]:
        """``plans`` have labels. The results come in their order."""
        done = {at: trial for at, (_, plan) in enumerate(plans) if (trial := self._earlier(plan))}
        if done:
            self._tell(f"{len(done)} of {len(plans)} runs were done before")
        while waiting := [at for at in range(len(plans)) if at not in done]:
            wave = waiting[: self._at_once()]
            for at, trial in zip(
                wave, self._run_together([plans[a][1] for a in wave]), strict=True
            ):
                self._cores_each = trial.summary["cores"]
                if trial.late and len(wave) > 1:
                    self._most = len(wave) - 1
                    self._tell(f"{plans[at][0]}: slots ran late; again, {self._most} at a time")
                    continue
                done[at] = trial
                state = trial.summary["verdict"]["state"].replace("_", " ")
                self._tell(f"[{len(done)}/{len(plans)}] {plans[at][0]}: {state}")
        return [done[at] for at in range(len(plans))]

    def _at_once(self) -> int:
        if not self._cores_each:
            return 1
        return max(min(int(_cores() / self._cores_each), self._most), 1)

    def _run_together(self, plans: Sequence[Plan]) -> list[Trial]:
        with contextlib.ExitStack() as stack:
            runs = [stack.enter_context(LocalRun(plan, self._new_folder(plan))) for plan in plans]
            for run in runs:
                run.wait()
        return [Trial(run.out, write_results(run.out, report=False)) for run in runs]

    def _earlier(self, plan: Plan) -> Trial | None:
        for folder in self._finished.get(plan.digest(), ()):
            with contextlib.suppress(ValueError, KeyError):
                summary = json.loads((folder / "summary.json").read_bytes())
                trial = Trial(folder, summary)
                if summary["duration_s"] == plan.duration_s and not trial.late:
                    return trial
        return None

    @functools.cached_property
    def _finished(self) -> dict[str, list[Path]]:
        """The runs that were there before, by their plans' digests."""
        finished = defaultdict(list)
        for path in sorted(self._folder.glob("*/summary.json")):
            with contextlib.suppress(InputError), Record(path.parent) as record:
                finished[restated(record.plan).digest()].append(path.parent)
        return finished

    def _new_folder(self, plan: Plan) -> Path:
        folders = (self._folder / f"{_stem(plan)}-{attempt}" for attempt in itertools.count(1))
        return fresh_folder(next(each for each in folders if not each.exists()), plan.name)


def _stem(plan: Plan) -> str:
    return f"{station_names([plan.method.split(':')[-1]])[0]}-seed{plan.seed}-{plan.digest()[:12]}"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
