"""The console's /state."""

from typing import Any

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
        "slower": run.plan.slower,
        "slower_needed": run.overload.slower_needed(),
        "waiting_for": coordinator.waiting_for(),
        "folder": str(run.recorder.folder),
        "record_error": run.recorder.error,
        "methods": methods_of(coordinator.folders.plan),
        "stations": run.stations.shown(),
    }
