"""Many runs in one folder: as many at once as keep time, and none done twice."""

import contextlib
import functools
import itertools
import json
import os
import shutil
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from cellprice.building.kinds import restated
from cellprice.control.base import GUARDED
from cellprice.errors import InputError
from cellprice.files import write_json
from cellprice.launch.processes import LocalRun, fresh_folder
from cellprice.record.reader import Record
from cellprice.report.results import SUMMARY_FILE, write_results
from cellprice.scenario.plan import CodeFile, Plan, station_names
from cellprice.units import MAX_SLOWER
from cellprice.words import state_words, time_label

_MARKER = "experiment.json"
_MOST_REDONE = 3
"""A run that is overloaded at an eighth of its speed will not be helped by more time."""


@dataclass(frozen=True)
class Trial:
    folder: Path
    summary: dict[str, Any]

    @property
    def overloaded(self) -> bool:
        return bool(self.summary["verdict"]["state"] == "machine_overloaded")


def experiment_in(out: Path | None) -> dict[str, Any]:
    """What the folder says of its experiment; nothing if it holds none that can be read."""
    with contextlib.suppress(OSError, ValueError):
        if out and isinstance(marker := json.loads((out / _MARKER).read_bytes()), dict):
            return marker
    return {}


def experiment_folder(out: Path | None, what: Mapping[str, str]) -> Path:
    """A fresh folder, or one that holds the experiment ``what``, to be resumed or extended."""
    marker = {"format": 1, **what}
    if out is not None and (out / _MARKER).is_file():
        if experiment_in(out) == marker:
            return out
        raise InputError(f"--out {out} holds another experiment, and nothing is overwritten")
    folder = fresh_folder(out, what["command"])
    write_json(folder / _MARKER, marker)
    return folder


def begun_by_first_release(folder: Path) -> bool:
    """Whether the experiment there has a run of format 1."""
    return any(record.format == 1 for record in _finished_in(folder / "runs"))


def _finished_in(runs: Path, pattern: str = "*") -> Iterator[Record]:
    for path in sorted(runs.glob(f"{pattern}/{SUMMARY_FILE}")):
        with contextlib.suppress(InputError), Record(path.parent) as record:
            yield record


def _keeps_first_guard_rule(folder: Path, tell: Callable[[str], None]) -> bool:
    """Whether the experiment there has a run from before guard had two rules. If so, it says so."""
    for method in GUARDED:
        for record in _finished_in(folder / "runs", f"*{method}-seed*"):
            if record.plan.method == method and "guard_rule" not in record.plan.spec["control"]:
                tell(
                    "This experiment was begun with guard's earlier, less safe rule, and goes "
                    "on with it (control.guard_rule = 1). For today's, give another --out."
                )
                return True
    return False


def _with_first_guard_rule(plan: Plan) -> Plan:
    if plan.method not in GUARDED:
        return plan
    control = plan.spec["control"] | {"guard_rule": 1}
    return plan.model_copy(update={"spec": plan.spec | {"control": control}})


@contextlib.contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Adds to an interruption how to go on."""
    try:
        yield
    except KeyboardInterrupt as stop:
        stop.add_note(f"Stopped. To go on, repeat the command with --out {folder}")
        raise


class Trials(ABC):
    """Runs in ``folder``/runs. One that is there already is not done again."""

    simulated: ClassVar[bool]

    def __init__(self, folder: Path, tell: Callable[[str], None], most_at_once: int | None) -> None:
        self._folder = folder / "runs"
        self._tell = tell
        self._most = most_at_once or cores()
        self.first_guard_rule = _keeps_first_guard_rule(folder, tell)

    def run(self, plans: Sequence[tuple[str, Plan]]) -> list[Trial]:
        """``plans`` have labels. The results come in their order."""
        if self.first_guard_rule:
            plans = [(label, _with_first_guard_rule(plan)) for label, plan in plans]
        varied = not self.simulated and len({plan.slower for _, plan in plans}) > 1
        earlier = (self._earlier(plan, same_slower=varied) for _, plan in plans)
        done = {at: trial for at, trial in enumerate(earlier) if trial}
        if done:
            self._tell(f"{len(done)} of {len(plans)} runs were done before")
        waiting = {at: each for at, each in enumerate(plans) if at not in done}
        with contextlib.closing(self._carry_out(waiting)) as results:
            for at, trial in results:
                done[at] = trial
                state = state_words(trial.summary["verdict"]["state"])
                label = "" if self.simulated else time_label(trial.summary)
                self._tell(f"[{len(done)}/{len(plans)}] {plans[at][0]}: {state}{label}")
        return [done[at] for at in range(len(plans))]

    @abstractmethod
    def _carry_out(self, plans: dict[int, tuple[str, Plan]]) -> Generator[tuple[int, Trial]]:
        """Each run as it is done."""

    def _earlier(self, plan: Plan, *, same_slower: bool) -> Trial | None:
        """A run at any speed will do, unless speeds are what is compared."""
        for folder, code in self._finished.get(json.dumps(plan.spec), ()):
            if any(each.sha256 != plan.code.get(key, each).sha256 for key, each in code.items()):
                continue  # the user has edited it since
            with contextlib.suppress(ValueError, KeyError):
                summary = json.loads((folder / SUMMARY_FILE).read_bytes())
                if "phases" not in summary:  # of version 0.1.0
                    summary = write_results(folder, report=False)
                if summary.setdefault("slower", 1.0) != plan.slower and same_slower:
                    continue
                trial = Trial(folder, summary)
                if summary["duration_s"] == plan.duration_s and not trial.overloaded:
                    return trial
        return None

    @functools.cached_property
    def _finished(self) -> dict[str, list[tuple[Path, dict[str, CodeFile]]]]:
        """The runs that were there before with their code, by their scenarios."""
        finished = defaultdict(list)
        for record in _finished_in(self._folder):
            if record.simulated == self.simulated:
                with contextlib.suppress(InputError):
                    key = json.dumps(restated(record.plan).spec)
                    finished[key].append((record.path.parent, record.plan.code))
        return finished

    def _new_folder(self, plan: Plan) -> Path:
        method = station_names([plan.method.split(":")[-1]])[0]
        stem = f"{'simulated-' * self.simulated}{method}-seed{plan.seed}-{plan.digest()[:12]}"
        folders = (self._folder / f"{stem}-{attempt}" for attempt in itertools.count(1))
        return fresh_folder(next(each for each in folders if not each.exists()), plan.name)


class NetworkTrials(Trials):
    """The cost of the first runs sets how many share the machine. Runs start and end together,
    since starting one would disturb another. One that overloads the machine is redone: in less
    company or, if it was alone, more slowly."""

    simulated = False
    _cores_each: float | None = None

    def __init__(
        self,
        folder: Path,
        tell: Callable[[str], None],
        most_at_once: int | None,
        first_wave: int = 1,
    ) -> None:
        super().__init__(folder, tell, most_at_once)
        self._first_wave = first_wave
        self._slower: dict[str, float] = {}
        """What each kind of work was last found to need."""

    def _carry_out(self, plans: dict[int, tuple[str, Plan]]) -> Generator[tuple[int, Trial]]:
        redone: Counter[int] = Counter()
        while wave := list(plans)[: self._at_once()]:
            trials = self._run_together([self._slowed(plans[at][1]) for at in wave])
            if len(wave) > 1 and (not trials or any(trial.overloaded for trial in trials)):
                self._most = len(wave) - 1
                self._tell(f"The machine could not keep up; again, {self._most} at a time")
            for at, trial in zip(wave, trials, strict=False):
                label, plan = plans[at]
                self._cores_each, slower = trial.summary["cores"], trial.summary["slower"]
                may_slow = not plan.slower_given and redone[at] < _MOST_REDONE
                if not trial.overloaded or (len(wave) == 1 and not may_slow):
                    del plans[at]
                    yield at, trial
                elif len(wave) == 1:
                    redone[at] += 1
                    slower = min(2 * slower, MAX_SLOWER)
                    self._tell(f"{label}: machine overloaded; again, with --slower {slower:g}")
                self._slower[_work_of(plan)] = slower

    def _slowed(self, plan: Plan) -> Plan:
        slower = self._slower.get(_work_of(plan), plan.slower)
        return plan if plan.slower_given else plan.model_copy(update={"slower": slower})

    def _at_once(self) -> int:
        if not self._cores_each:
            return min(self._first_wave, self._most)
        return max(min(int(cores() / self._cores_each), self._most), 1)

    def _run_together(self, plans: Sequence[Plan]) -> list[Trial]:
        """Several are given up as soon as they clearly do not fit together, and give no trials."""
        alone = len(plans) == 1
        start = functools.partial(LocalRun, watched=False, on_slowed=self._tell if alone else None)
        with contextlib.ExitStack() as stack:
            runs = [stack.enter_context(start(plan, self._new_folder(plan))) for plan in plans]

            def crowded() -> bool:
                return not alone and any(run.overloaded for run in runs)

            over = all(run.wait(stop=crowded) for run in runs)
        if over:
            return [Trial(run.out, write_results(run.out, report=False)) for run in runs]
        for run in runs:
            shutil.rmtree(run.out, ignore_errors=True)
        return []


def _work_of(plan: Plan) -> str:
    """Equal for runs that differ only in their seeds and faults."""
    return json.dumps(plan.spec | {"seed": 0, "faults": []})


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
