"""The console's HTTP service."""

import asyncio
from dataclasses import asdict
from functools import partial
from typing import Annotated

from fastapi import Body, FastAPI, Request, Response
from pydantic import BaseModel, ConfigDict
from starlette.exceptions import HTTPException

from cellprice.building.kinds import methods_of
from cellprice.console import analysis, inject
from cellprice.console.coordinator import Coordinator
from cellprice.console.metrics import Metrics
from cellprice.console.run import ConsoleRun
from cellprice.faults.registry import AnyFault
from cellprice.faults.types.preset import PRESETS
from cellprice.files import Json
from cellprice.scenario.model import Event
from cellprice.service.access import Access
from cellprice.service.access_check import caller_of
from cellprice.service.app import service_app
from cellprice.units import Slower
from cellprice.wire.telemetry import CHECK_IN_PATH, PLAN_PATH, CheckIn, CheckInReply


class NewRun(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    method: str | None = None
    """One of /state's methods; by default the present run's."""
    slower: Slower | None = None
    """Seconds of the wall clock for each second of the run; by default as in the present one."""


def console_app(coordinator: Coordinator, access: Access) -> FastAPI:
    metrics = Metrics(coordinator)
    app = service_app(
        "console",
        access,
        state=partial(_state, coordinator),
        metrics=metrics.collect,
        before_metrics=metrics.refresh,
        waiting_for=coordinator.waiting_for,
        problems=coordinator.problems,
    )
    for add_routes in (_add_station_routes, _add_fault_routes, _add_run_routes):
        add_routes(app, coordinator)
    return app


def _state(coordinator: Coordinator) -> Json:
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
        "problems": coordinator.shown_problems(),
        "methods": methods_of(coordinator.folders.plan),
        "stations": run.stations.shown(),
    }


def _add_station_routes(app: FastAPI, coordinator: Coordinator) -> None:
    @app.post(CHECK_IN_PATH)
    async def check_in(body: CheckIn, request: Request) -> CheckInReply:
        """A station hands in its telemetry and gets its instructions."""
        return await coordinator.check_in(body, caller_of(request.scope))

    @app.get(PLAN_PATH, response_class=Response)
    async def get_plan(run: str) -> Response:
        """The plan of the present run."""
        if run != coordinator.run.id:
            raise HTTPException(404, "that is not the present run")
        return Response(coordinator.run.plan.model_dump_json(), media_type="application/json")


def _add_fault_routes(app: FastAPI, coordinator: Coordinator) -> None:
    @app.get("/api/faults")
    async def list_faults() -> list[Json]:
        """Scheduled, active and recently ended faults, however they were injected."""
        run = coordinator.run
        return [entry.shown(run.now_s()) for entry in run.faults.entries.values()]

    @app.post("/api/faults", status_code=201)
    async def add_fault(fault: Annotated[AnyFault, Body()]) -> Json:
        """`at` counts from now. A trace comes as `series`: no file is read."""
        return (await inject.add_fault(coordinator, fault)).shown(coordinator.run.now_s())

    @app.delete("/api/faults")
    async def clear_faults(cell: str | None = None) -> list[Json]:
        """End or cancel every fault, or only where they hit `cell`."""
        return await clear(None, cell)

    @app.delete("/api/faults/{number}")
    async def clear_fault(number: int, cell: str | None = None) -> list[Json]:
        """End or cancel one fault, or only where it hits `cell`."""
        return await clear(number, cell)

    async def clear(number: int | None, cell: str | None) -> list[Json]:
        cleared = await inject.clear_faults(coordinator, number, cell)
        return [entry.shown(entry.end_s or 0.0) for entry in cleared]

    @app.get("/api/presets")
    async def list_presets() -> list[Json]:
        """The named backhauls, with their one-way delay and its source."""
        return [
            {"name": name, "description": preset.description} | asdict(preset)
            for name, preset in PRESETS.items()
        ]


def _add_run_routes(app: FastAPI, coordinator: Coordinator) -> None:
    @app.post("/api/events", status_code=201)
    async def add_event(event: Event) -> Json:
        """Change a margin or a gain, or have a cell join or leave. `at` counts from now."""
        added = await inject.add_event(coordinator, event)
        return {"event": added.model_dump(exclude_none=True), "time_s": added.at}

    @app.post("/api/runs", status_code=201)
    async def new_run(body: NewRun) -> Json:
        """End the present run and start another on the same stations, in a new folder."""
        await coordinator.new_run(body.method, body.slower)
        return _state(coordinator)

    @app.get("/api/summary")
    async def get_summary() -> Json:
        """What summary.json would hold now."""
        return await asyncio.to_thread(analysis.summary, begun().recorder.folder)

    @app.get("/api/verdict")
    async def get_verdict() -> Json:
        """How the run is doing now or, once it is over, how it did."""
        run = begun()
        found = await asyncio.to_thread(
            analysis.assessment, run.recorder.folder, live=not run.finished
        )
        return asdict(found.verdict) | {"judged": found.judged, "phases": found.phases}

    def begun() -> ConsoleRun:
        if coordinator.run.phase == "waiting":
            waiting = ", ".join(coordinator.waiting_for()) or "the start"
            raise HTTPException(409, f"the run has not begun: it is waiting for {waiting}")
        return coordinator.run
