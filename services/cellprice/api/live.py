"""Starting a run on this machine. What is slow to import waits until the run is over."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cellprice.api.network import Network
from cellprice.api.scenarios import Duration, Overrides, plan_of
from cellprice.errors import CellpriceError
from cellprice.files import locate
from cellprice.launch.processes import LocalRun, fresh_folder
from cellprice.scenario.model import Source
from cellprice.scenario.plan import Plan

if TYPE_CHECKING:
    from cellprice.api.runs import Run

log = logging.getLogger(__name__)


class LiveRun(Network):
    """Local processes that last as long as their ``with`` block. ``start`` has an example."""

    def __init__(self, plan: Plan, out: str | Path | None, port: int | None) -> None:
        """Use ``start`` to get one."""
        self._local = LocalRun(plan, folder_of(out), port=port)
        self._result: Run | None = None

    def __enter__(self) -> Self:
        local = self._local.__enter__()
        try:
            super().__init__(local.url)
            local.wait(stop=lambda: local.began)
        except BaseException:
            local.__exit__()
            raise
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                self._is_over()
        finally:
            self._local.__exit__()
        if failure is None:
            self._result = results_of(self._local)[0]

    @property
    def result(self) -> "Run":
        """The results, once the block has ended without an error."""
        if self._result is None:
            raise CellpriceError("a run has a result only after its with block has ended well")
        return self._result

    def _is_over(self) -> bool:
        return self._local.poll()


def start(
    scenario: Source,
    *,
    method: str | None = None,
    duration: Duration | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    overrides: Overrides | None = None,
    port: int | None = None,
    slower: float | None = None,
) -> LiveRun:
    """A network to break by hand, in a ``with`` block. Without ``duration`` it runs until the block
    ends. The arguments are those of ``run``, but it never chooses ``slower`` by itself.

    >>> with start("paper") as network:
    ...     with network.add_fault("latency", latency="80ms", cells=["s2"]):
    ...         network.wait(1)
    ...     changed_s = network.add_event("margin", user="m1", margin_db=0)
    ...     state = connect(network.url).verdict()["state"]
    >>> network.result.summary["faults"][-1]["description"]
    'latency 80ms...s2'
    """
    plan = plan_of(scenario, method, duration, seed, overrides, slower)
    if duration is None and "duration" not in (overrides or {}):
        plan = plan.model_copy(update={"duration_s": None})
    return LiveRun(plan, out, port)


def run(
    scenario: Source,
    *,
    method: str | None = None,
    duration: Duration | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    overrides: Overrides | None = None,
    port: int | None = None,
    simulate: bool = False,
    slower: float | None = None,
) -> "Run":
    """Run a scenario, or a problem of agents, to its end as local processes on real sockets.

    ``scenario`` is a built-in name, a path or what ``load_scenario`` gave, and ``method`` and
    ``seed`` replace its own. ``duration`` is a text such as "30s", or seconds. ``out`` is a new or
    empty folder, by default one under runs/. ``overrides`` has the keys of ``--set``. ``port`` is
    the dashboard's. ``simulate`` runs it in virtual time instead. ``slower`` is the seconds of the
    wall clock for each of the run's: by default 1, or as many as this machine needs.

    >>> result = run("paper", duration="5s", out="first", simulate=True)
    >>> result.summary["verdict"]["state"]
    'holding'
    >>> list(open_run("first").table("interference"))
    ['time_s', 'user', 'interference', 'margin']
    """
    plan = plan_of(scenario, method, duration, seed, overrides, slower)
    if simulate:
        return simulated(plan, folder_of(out))
    with LocalRun(plan, folder_of(out), port=port, on_slowed=log.warning) as local:
        local.wait()
    return results_of(local)[0]


def simulated(plan: Plan, out: Path | None) -> "Run":
    from cellprice.experiments.simulation.records import Copy, check_simulable, simulate_runs

    scenario = check_simulable(plan)
    folder = fresh_folder(out, plan.name)
    simulate_runs(scenario, [Copy(plan.seed, folder)])
    return _results_in(folder)


def results_of(local: LocalRun) -> "list[Run]":
    """Of its first run, and of any that the dashboard started after it."""
    return [_results_in(folder) for folder in local.folders]


def folder_of(out: str | Path | None) -> Path | None:
    return None if out is None else locate(out, Path())


def _results_in(folder: Path) -> "Run":
    from cellprice.api.runs import Run
    from cellprice.report.results import write_results

    summary = write_results(folder, own=True)
    if summary["verdict"]["state"] == "failed":
        raise CellpriceError(summary["verdict"]["headline"])
    return Run(folder, summary)
