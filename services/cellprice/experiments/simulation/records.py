"""A scenario in virtual time, kept as records that are judged like those of networked runs."""

import math
import secrets
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cellprice.building.network import make_network, make_settings
from cellprice.building.plan import make_plan
from cellprice.console.faults import RunFaults
from cellprice.control.methods import METHODS
from cellprice.errors import InputError
from cellprice.experiments.simulation.hosting import cells_mix, naming_errors
from cellprice.experiments.simulation.links import Backhaul, Direction
from cellprice.experiments.simulation.loop import Host, Loop
from cellprice.experiments.simulation.processes import Process, slots_down
from cellprice.faults.base import Fault, StationFault
from cellprice.machine import Vector
from cellprice.record.sampling import sample_period_s
from cellprice.record.series import SPARSE_REACH_S
from cellprice.record.store import RecordWriter
from cellprice.scenario.model import Scenario
from cellprice.scenario.plan import MACRO, Plan, StationPlan, station_names
from cellprice.wire.telemetry import Batch, Note

_BATCH_SAMPLES = 20


class Copy(NamedTuple):
    """One of the runs that are simulated together."""

    seed: int
    folder: Path
    added_s: float = 0.0
    """Delay on every link, each way, which its record does not list among the faults."""


@dataclass
class _Life:
    """The samples of one life of one process, for all seeds."""

    columns: dict[str, list[str]]
    sample_s: float
    times_s: list[float] = field(default_factory=list)
    rows: list[Vector] = field(default_factory=list)
    """Each is [seed, value]."""


def check_simulable(plan: Plan) -> Scenario:
    """Its scenario, or an InputError that names what cannot be modelled."""
    if not plan.hub:
        raise InputError("only pricing can be simulated: run agents on the network")
    for stream in ("upstream", "downstream"):
        everywhere = [fault.model_copy(update={"cells": None}) for fault in plan.faults]
        Direction(stream, ["any"], [plan.seed], Backhaul(faults=everywhere), plan.slot_s)
    for fault in plan.faults:
        if isinstance(fault, StationFault):
            slots_down(fault, plan.slot_s)
    return Scenario.model_validate(plan.spec)


def simulate_runs(scenario: Scenario, copies: Sequence[Copy]) -> None:
    """Leave a record, marked as simulated, in each one's folder."""
    plan, seeds, slot_s = make_plan(scenario), [each.seed for each in copies], scenario.slot
    added_s = [each.added_s for each in copies]
    faults = [_by_member(plan, fault) for fault in plan.faults]
    hosts, advice = plan.hosts(), cells_mix(scenario)
    if advice:
        cells = [cell.name for cell in scenario.cells]
        hosts = dict(zip(cells, station_names(cells), strict=True))
    with naming_errors():
        loop = Loop(
            make_network(scenario),
            make_settings(scenario),
            seeds,
            Backhaul(
                0,
                round(scenario.report_every / slot_s),
                faults,
                scenario.connections,
                added_s=added_s,
            ),
            [(_slot_at(e.at, slot_s), e.model_dump(exclude_none=True)) for e in scenario.events],
            slot_s,
            None if plan.method in METHODS else hosts,
        )
    stations = [StationPlan(name=MACRO, role="mbs", members=[MACRO])]
    stations += [
        StationPlan(name=hosts[h.names[0]], role="scbs", members=h.names) for h in loop.hosts
    ]
    with naming_errors():
        lives = _run(loop, [each.name for each in stations], plan, len(seeds))
    for copy, (seed, folder, _) in enumerate(copies):
        own = make_plan(scenario.model_copy(update={"seed": seed}))
        own = own.model_copy(update={"stations": stations, "faults": faults})
        _write(folder, own, lives, copy, advice)


def _slot_at(time_s: float, slot_s: float) -> int:
    """The first slot that is not before that time."""
    return math.ceil(time_s / slot_s - 1e-6)


def _by_member(plan: Plan, fault: Fault) -> Fault:
    """The fault, naming cells where it named their links or processes."""
    if fault.cells is None:
        return fault
    names = plan.targets(fault)
    if isinstance(fault, StationFault):
        names = [member for name in names for member in plan.station(name).members]
    return fault.model_copy(update={"cells": names})


def _run(loop: Loop, stations: list[str], plan: Plan, copies: int) -> dict[tuple[str, int], _Life]:
    """By station and slot of birth."""
    lives: dict[tuple[str, int], _Life] = {}
    parts = list(zip(loop.processes, [None, *loop.hosts], strict=True))
    sample_s = sample_period_s(plan)
    for sample in range(math.floor((plan.duration_s or 0) / sample_s + 1e-6) + 1):
        time_s = round(sample * sample_s, 6)
        loop.run_until(_slot_at(time_s, plan.slot_s))
        for name, (process, host) in zip(stations, parts, strict=True):
            if not process.up:
                continue
            links = _measure_links(loop, host, plan.slot_s)
            fields = process.machine.sample() | links
            fields |= {"slots": np.full(copies, process.slots), "late_slots": np.zeros(copies)}
            if (name, process.born) not in lives:
                cells = host.names if host else [link.dialer for link in plan.links]
                columns = _columns(process, copies) | dict.fromkeys(links, cells)
                columns |= {"slots": [name], "late_slots": [name]}
                lives[name, process.born] = _Life(columns, sample_s)
            life = lives[name, process.born]
            life.times_s.append(time_s)
            life.rows.append(np.hstack([fields[key].reshape(copies, -1) for key in life.columns]))
    return lives


def _columns(process: Process[Any], copies: int) -> dict[str, list[str]]:
    """Those of the first copy, without its number."""
    return {
        key: [
            "/".join(part.partition(":")[2] for part in name.split("/"))
            for name in names[: len(names) // copies]
        ]
        for key, names in process.machine.columns.items()
    }


def _measure_links(loop: Loop, host: Host | None, slot_s: float) -> dict[str, Vector]:
    """What a cell's station measures of its links or, with no host, the macro station."""
    up, down, slot = loop.up, loop.down, loop.slot
    if host is None:
        return {"up_silent_s": (slot - np.maximum(up.heard, loop.macro.born)) * slot_s}
    trip_slots = (up.heard - up.newest) + (down.heard - down.newest)
    fresh = (slot - np.minimum(up.heard, down.heard)) * slot_s <= SPARSE_REACH_S
    measures = {
        "down_round_trip_ms": np.where(fresh, trip_slots * slot_s * 1e3, np.nan),
        "down_staleness_slots": slot - down.answered,
        "down_silent_s": (slot - np.maximum(down.heard, host.process.born)) * slot_s,
    }
    return {key: values[host.cells] for key, values in measures.items()}


def _write(
    folder: Path, plan: Plan, lives: dict[tuple[str, int], _Life], copy: int, advice: str | None
) -> None:
    writer = RecordWriter.create(folder, f"simulated-{secrets.token_hex(6)}", plan, math.inf)
    try:
        writer.put_value("simulated", 1)
        writer.put_value("advice", advice)
        writer.set_start(time.time())
        faults = RunFaults(plan, [], lambda *_: None)
        faults.schedule()
        for number, entry in faults.entries.items():
            writer.put_fault(number, entry.recorded())
        for (station, born), life in lives.items():
            writer.add_batches(station, list(_batches(station, life, born, copy)))
        writer.set_end(plan.duration_s)
    finally:
        writer.close()


def _batches(station: str, life: _Life, born: int, copy: int) -> Iterator[Batch]:
    """A batch never spans a pause, since a gap is found between batches."""
    times_s, rows = np.array(life.times_s), np.array([row[copy] for row in life.rows], dtype="<f8")
    pauses = np.flatnonzero(np.diff(times_s) > 1.5 * life.sample_s) + 1
    cuts = np.union1d(pauses, np.arange(_BATCH_SAMPLES, len(times_s), _BATCH_SAMPLES))
    text = f"the process of {station} restarted"
    restart = Note(time_s=life.times_s[0], kind="restarted", subject=station, text=text)
    for seq, part in enumerate(np.split(np.arange(len(times_s)), cuts.astype(int))):
        yield Batch(
            incarnation=born,
            seq=seq,
            columns=life.columns,
            times_s=times_s[part].tolist(),
            values=rows[part].tobytes(),
            notes=[restart] if born and not seq else [],
        )
