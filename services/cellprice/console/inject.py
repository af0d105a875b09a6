"""Changes that users make to the run under way."""

import asyncio

from starlette.exceptions import HTTPException

from cellprice.building.kinds import kind_named
from cellprice.console import proxy_sync
from cellprice.console.coordinator import Coordinator
from cellprice.console.faults import Entry
from cellprice.console.run import ConsoleRun
from cellprice.errors import InputError
from cellprice.faults.base import Fault, StationFault
from cellprice.scenario.model import Event

MAX_FAULTS = 2000
"""Active or scheduled at once."""
MAX_EVENTS = 1000
_NOTICE_S = 0.3
"""Stations hear of an order at their next check-in. Dating it after that keeps the record true."""


async def add_fault(coordinator: Coordinator, fault: Fault) -> Entry:
    """A fault that the proxy did not take is not recorded."""
    fault.check_received()
    async with coordinator.changing:
        run = _changeable(coordinator)
        if len(run.faults.unended(run.now_s())) >= MAX_FAULTS:
            raise InputError(f"a run has at most {MAX_FAULTS} faults at once: clear some")
        notice_s = _NOTICE_S if isinstance(fault, StationFault) else 0.0
        entry = run.faults.draft(fault, _start_s(run, max(fault.at, notice_s)))
        if run.started:
            await proxy_sync.place(coordinator.proxy, run, entry)
        run.faults.put(entry)
    await run.recorder.flush()
    return entry


async def clear_faults(
    coordinator: Coordinator, number: int | None, cell: str | None
) -> list[Entry]:
    async with coordinator.changing:
        run = _changeable(coordinator)
        plan, faults = run.plan, run.faults
        if number is not None and number not in faults.entries:
            raise HTTPException(404, f"there is no fault {number}")
        if cell is not None and all(cell != station.name for station in plan.stations):
            plan.links_of([cell])
        chosen = [entry for entry in faults.unended(run.now_s()) if number in (None, entry.id)]
        parts = [part for entry in chosen if (part := faults.part(entry, cell))]
        if run.started:
            await proxy_sync.lift(coordinator.proxy, run, parts)
        cleared = [faults.clear(part, run.now_s()) for part in parts]
    await run.recorder.flush()
    return cleared


async def add_event(coordinator: Coordinator, event: Event) -> Event:
    """Gives the event with its time on the run's clock."""
    async with coordinator.changing:
        run = _changeable(coordinator)
        if len(run.events) >= MAX_EVENTS:
            raise InputError(f"a run takes at most {MAX_EVENTS} events: start a new one")
        await asyncio.to_thread(_check_event, run, _dated(run, event))
        event = _dated(run, event)
        run.recorder.put_event(len(run.events), event)
        run.events.append(event)
    await run.recorder.flush()
    return event


def _check_event(run: ConsoleRun, event: Event) -> None:
    kind_named(run.plan.kind).check_event(run.plan, run.events, event)


def _dated(run: ConsoleRun, event: Event) -> Event:
    at_s = _start_s(run, max(event.at, _NOTICE_S))
    try:
        return Event.model_validate(event.model_dump() | {"at": f"{at_s}s"})
    except ValueError:
        raise InputError("at: that is more than a year after the run's start") from None


def _start_s(run: ConsoleRun, after_s: float) -> float:
    return max(run.now_s(), 0.0) + after_s


def _changeable(coordinator: Coordinator) -> ConsoleRun:
    if coordinator.undecided:
        raise HTTPException(409, "no run is under way: the console is waiting for its stations")
    if coordinator.run.over:
        raise HTTPException(409, "the run is over")
    coordinator.may_start_over = False
    return coordinator.run
