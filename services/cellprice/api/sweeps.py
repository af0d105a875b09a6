"""A scenario key against methods and seeds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cellprice.analysis.tables import Columns
from cellprice.api.live import folder_of
from cellprice.api.notebook import embedded
from cellprice.api.runs import Run
from cellprice.api.scenarios import Duration, Overrides, checked_source, duration_text, settings
from cellprice.errors import InputError
from cellprice.experiments.simulation.records import check_simulable
from cellprice.experiments.simulation.trials import SimulatedTrials
from cellprice.experiments.study import Study
from cellprice.experiments.sweep import Point, plan_sweep, run_points
from cellprice.experiments.sweep_files import point_columns, points_table, run_columns, write_sweep
from cellprice.experiments.trials import NetworkTrials, experiment_folder, resumable
from cellprice.report.results import REPORT_FILE
from cellprice.report.text import table_lines
from cellprice.scenario.model import Source
from cellprice.scenario.overrides import plain
from cellprice.words import unknown_name

_TEXT_COLUMNS = ("value", "method", "verdict", "folder")


class Sweep:
    """A sweep's results: its ``folder``, and a ``Run`` for each of its ``runs``. In a notebook it
    shows as its report. ``sweep`` has an example."""

    def __init__(self, folder: Path, key: str | None, points: Sequence[Point]) -> None:
        """Use ``sweep`` to get one."""
        self.folder = folder.absolute()
        self.runs = [Run(trial.folder, trial.summary) for point in points for trial in point.trials]
        self._tables = {"points": point_columns(points), "runs": run_columns(folder, points)}
        self._text = "\n".join(table_lines(points_table(key, points)))

    def table(self, name: str = "points") -> Columns:
        """The columns of points.csv, with a row for each value and method, or with "runs" those of
        runs.csv. They are a dict of arrays, as ``pandas.DataFrame`` takes it."""
        if name not in self._tables:
            raise InputError(unknown_name("table", name, self._tables))
        return {
            key: np.array(
                values, dtype=object if key in _TEXT_COLUMNS else float if None in values else None
            )
            for key, values in self._tables[name].items()
        }

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<Sweep {self.folder.name}: {len(self.runs)} runs>"

    def _repr_html_(self) -> str:
        page = (self.folder / REPORT_FILE).read_text(encoding="utf-8")
        return embedded(f"{len(self.runs)} runs in {self.folder}", page)


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    methods: Iterable[str] | None = None,
    seeds: int = 3,
    duration: Duration | None = None,
    out: str | Path | None = None,
    overrides: Overrides | None = None,
    jobs: int | None = None,
    simulate: bool = False,
    progress: Callable[[str], None] | None = None,
    slower: float | None = None,
) -> Sweep:
    """Run every value with every method, for so many seeds.

    ``vary`` has one key of ``--set``, or "delay" for latency added each way, and its values. A
    sweep in an ``out`` that holds it is resumed. ``jobs`` bounds the runs at once, and
    ``progress``, such as ``print``, is told of each. The other arguments are those of ``run``.

    >>> delays = {"delay": ["0ms", "50ms"]}
    >>> sweep("paper", delays, seeds=1, duration=2, jobs=1, simulate=True).table()["value"].tolist()
    ['0ms', '50ms']
    """
    if not isinstance(plain(seeds), int) or seeds < 1 or (jobs is not None and jobs < 1):
        raise InputError("seeds and jobs are counts, of at least 1")
    study = Study(
        checked_source(scenario), settings(overrides, slower), duration_text(duration), int(seeds)
    )
    names = [methods] if isinstance(methods, str) else methods or ()
    return run_sweep(study, *_varied(vary), list(names), folder_of(out), jobs, simulate, progress)


def run_sweep(
    study: Study,
    key: str | None,
    values: Mapping[str, Any],
    methods: Sequence[str],
    out: Path | None,
    jobs: int | None,
    simulate: bool,
    progress: Callable[[str], None] | None,
) -> Sweep:
    study = replace(study, compares=len(set(methods)) > 1)
    planned = plan_sweep(study, key, values, list(dict.fromkeys(methods)) or [None])
    plans, tell = [plan for _, each in planned for plan in each], progress or _say_nothing
    what = {"command": "sweep", "name": plans[0].name, "key": key or ""}
    wall_s = sum((plan.duration_s or 0) * plan.slower for plan in plans)
    cost = f"{wall_s / 60:.1f} min of network time"
    if simulate:
        what["runs"] = cost = "simulated"
        for _, (first, *_) in planned:
            check_simulable(first)
    folder = experiment_folder(out, what)
    tell(f"{len(plans)} runs, {cost}, in {folder}")
    if steps := [e[0].spec["control"]["step"] for _, e in planned if e[0].method == "sync"]:
        tell(f"The step of sync is {', '.join(f'{step:g}' for step in steps)}")
    trials = (SimulatedTrials if simulate else NetworkTrials)(folder, tell, jobs)
    with resumable(folder):
        points = run_points(trials, planned)
    write_sweep(folder, key, points)
    return Sweep(folder, key, points)


def _varied(vary: Mapping[str, Iterable[Any]] | None) -> tuple[str | None, dict[str, Any]]:
    if vary is None:
        return None, {"": ""}
    if isinstance(vary, Mapping) and len(vary) == 1:
        ((key, values),) = vary.items()
        several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        if several and (labelled := {str(plain(value)): value for value in values}):
            return key, labelled
    raise InputError('vary needs one key and a list of values, as {"delay": ["0ms", "50ms"]}')


def _say_nothing(_: str) -> None:
    pass
