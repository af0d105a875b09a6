"""The console's /state and /metrics."""

from collections.abc import Iterator
from typing import Any

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily

from cellprice.console.coordinator import Coordinator
from cellprice.scenario.kinds import methods_of


def state(coordinator: Coordinator) -> dict[str, Any]:
    run = coordinator.run
    return {
        "run": run.id,
        "name": run.plan.name,
        "method": run.plan.method,
        "kind": run.plan.kind,
        "phase": "waiting" if coordinator.undecided else run.phase,
        "time_s": 0.0 if coordinator.undecided else run.shown_s(),
        "duration_s": run.plan.duration_s,
        "waiting_for": coordinator.waiting_for(),
        "folder": str(run.recorder.folder),
        "record_error": run.recorder.error,
        "methods": methods_of(coordinator.folders.plan),
        "stations": run.stations.shown(),
    }


def metrics(coordinator: Coordinator) -> Iterator[Metric]:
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
