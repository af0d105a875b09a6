"""The console's /metrics."""

import asyncio
import logging
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, get_args

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily

from cellprice.analysis.states import State
from cellprice.console import analysis
from cellprice.console.coordinator import Coordinator
from cellprice.errors import CellpriceError

if TYPE_CHECKING:
    from cellprice.analysis.verdict import Assessment

log = logging.getLogger(__name__)

_FRESH_S = 1.0
_FIGURES = {
    "revenue_ratio": "Realised revenue over the optimum's",
    "outage_share": "The worst user's share of windows in outage",
    "objective": "The agents' objective",
    "violation": "The worst violation of the agents' constraints",
}


class Metrics:
    """The verdict's figures describe its stretch, as the dashboard's tiles do."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        self._assessment: Assessment | None = None
        self._assessed = ("", 0.0)
        """The run, and when."""
        self._assessing = asyncio.Lock()

    async def refresh(self) -> None:
        async with self._assessing:
            run, (last, when) = self._coordinator.run, self._assessed
            if last == run.id and time.monotonic() - when < _FRESH_S:
                return
            self._assessment = None
            if run.phase != "waiting" and not self._coordinator.undecided:
                try:
                    self._assessment = await asyncio.to_thread(
                        analysis.assessment, run.recorder.folder, live=not run.finished
                    )
                except CellpriceError as error:
                    log.warning("the metrics have no verdict: %s", error)
                self._assessed = run.id, time.monotonic()

    def collect(self) -> Iterator[Metric]:
        yield from _of_run(self._coordinator)
        if self._assessment:
            yield from _of_verdict(self._assessment)


def _of_verdict(assessment: "Assessment") -> Iterator[Metric]:
    states = GaugeMetricFamily("cellprice_verdict", "1 for the present state", labels=["state"])
    for state in get_args(State):
        states.add_metric([state], state == assessment.verdict.state)
    yield states
    judged = assessment.judged
    for key, text in _FIGURES.items():
        if judged.get(key) is not None:
            yield GaugeMetricFamily(f"cellprice_{key}", text, judged[key])
    if judged.get("revenue_ratio") is not None:
        revenue = judged["revenue_ratio"] * judged["optimum_revenue"]
        yield GaugeMetricFamily("cellprice_revenue", "Realised revenue a slot", revenue)
    loads = GaugeMetricFamily("cellprice_user_load", "Interference over margin", labels=["user"])
    for user, load in judged.get("loads", {}).items():
        if load is not None:
            loads.add_metric([user], load)
    yield loads


def _of_run(coordinator: Coordinator) -> Iterator[Metric]:
    run = coordinator.run
    now_s = run.now_s()
    active = sum(entry.status(now_s) == "active" for entry in run.faults.entries.values())
    yield GaugeMetricFamily("cellprice_run_time_seconds", "The run's clock", run.shown_s())
    yield GaugeMetricFamily("cellprice_active_faults", "Faults in force", active)
    yield GaugeMetricFamily(
        "cellprice_record_failing", "1 while it cannot be written", run.recorder.error is not None
    )
    up = GaugeMetricFamily("cellprice_station_up", "1 while it checks in", labels=["station"])
    for station in run.plan.stations:
        down = run.stations.state(station.name) in ("missing", "silent", "killed")
        up.add_metric([station.name], not down)
    yield up
