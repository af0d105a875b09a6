"""The control loop, slot by slot.

Each seed is a disjoint copy of the network inside the same machines, and draws the channels and
faults that a networked run with that seed draws. Under ``sync`` the copies share one barrier.
A machine runs its slots only when a message is about to reach or leave it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cellprice.control.base import Settings
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.experiments.simulation.air import SimulatedAir
from cellprice.experiments.simulation.links import Backhaul, Direction
from cellprice.experiments.simulation.processes import Process
from cellprice.experiments.simulation.receiver import Receiver
from cellprice.faults.base import Fault, StationFault
from cellprice.machine import Vector
from cellprice.radio.copies import for_copy, stack
from cellprice.radio.network import Indices, Network
from cellprice.scenario.plan import MACRO

Events = Sequence[tuple[int, Mapping[str, Any]]]
"""Scenario events, each with its slot."""
_TOTALS = slice(0, 2)
"""The rows of a report that are running totals."""


@dataclass
class Host:
    """Cells that the same faults of stations hit, and so can share a process."""

    names: list[str]
    cells: Indices
    """Among those of all copies; likewise ``links``."""
    links: Indices
    process: Process[CellMachine]


class Loop:
    def __init__(
        self,
        network: Network,
        settings: Settings,
        seeds: Sequence[int],
        backhaul: Backhaul,
        events: Events,
        slot_s: float,
        hosts: Mapping[str, str] | None = None,
    ) -> None:
        """Cells that ``hosts`` gives different processes never share a controller."""
        stacked = stack(network, len(seeds))
        self._link_cell = stacked.link_cell
        self._report_slots = backhaul.report_slots
        self._due: dict[int, list[Mapping[str, Any]]] = defaultdict(list)
        for slot, change in events:
            self._due[slot] += [for_copy(change, copy) for copy in range(len(seeds))]
        self.up, self.down = (
            Direction(stream, network.cells, seeds, backhaul, slot_s)
            for stream in ("upstream", "downstream")
        )
        self.up.face(self.down, backhaul.connections)
        build_macro = partial(MacroMachine, stacked, settings, slot_s, compiled=True)
        self.macro = Process(build_macro, _faults_of(MACRO, backhaul), slot_s)
        self.hosts = []
        for names in _sharing(network, backhaul, hosts or {}):
            cells = np.flatnonzero(np.tile(np.isin(network.cells, names), len(seeds)))
            streams = [(seed, name) for seed in seeds for name in names]
            hosted = [stacked.cells[cell] for cell in cells]
            build = partial(
                CellMachine, stacked, hosted, settings, 0, slot_s, streams=streams, compiled=True
            )
            process = Process(build, _faults_of(names[0], backhaul), slot_s)
            links = np.flatnonzero(np.isin(stacked.link_cell, cells))
            self.hosts.append(Host(names, cells, links, process))
        self.processes: list[Process[Any]] = [self.macro, *(host.process for host in self.hosts)]
        self._air = network.measuring and SimulatedAir(
            network.measuring, network.users, seeds, self.macro, self.processes[1:]
        )
        self._reports = np.zeros(self.macro.machine.inbox.table.shape)
        self._earlier_totals = self._reports[_TOTALS].copy()
        self._running = np.ones(len(stacked.cells), dtype=bool)
        self._turning_points = set(self._due).union(*(p.turning_points for p in self.processes))
        self.slot = 0
        """The next one to run."""
        self._enter()

    def run_until(self, end: int) -> None:
        """Run the slots before ``end``, and bring about what slot ``end`` begins with."""
        for slot in range(self.slot, end):
            if self._air:
                self._air.before(slot)
            self._exchange(slot)
            if slot + 1 == end or slot + 1 in self._turning_points:
                self.slot = slot + 1
                for process in self.processes:
                    process.run_until(self.slot)
                if self.slot in self._turning_points:
                    self._enter()

    def _enter(self) -> None:
        """Events, and the faults of stations."""
        for process in self.processes:
            process.enter(self.slot)
            for change in self._due.get(self.slot, ()):
                process.apply(change)
        for host in self.hosts:
            self._running[host.cells] = host.process.up
            if self.slot == host.process.born:  # so that the totals in reports never fall
                self._earlier_totals[:, host.links] = self._reports[_TOTALS, host.links]
        self._macro_running = np.full(len(self._running), self.macro.up)
        self._at_macro = self._receivers(self.up, [(self.macro, np.arange(len(self._link_cell)))])
        self._at_cells = self._receivers(self.down, [(h.process, h.links) for h in self.hosts])

    def _receivers(
        self, way: Direction, ends: list[tuple[Process[Any], Indices]]
    ) -> list[tuple[Process[Any], Receiver]]:
        return [
            (process, Receiver(way, self._link_cell, links, process.machine.inbox, process.born))
            for process, links in ends
            if process.up
        ]

    def _exchange(self, slot: int) -> None:
        """In a slot the cells step and report, and then the macro station steps and answers."""
        reports = (slot + 1) % self._report_slots == 0
        if reports:
            self.up.send(slot, self._running, self._gather_reports(slot + 1), self.down.newest)
        for messages in self.up.arrivals(slot):
            for process, receiver in self._at_macro:
                process.run_until(slot)
                receiver.take(slot, messages)
        if reports:
            self.macro.run_until(slot + 1)
            self.down.send(slot, self._macro_running, self.macro.machine.outgoing(), self.up.newest)
        for messages in self.down.arrivals(slot):
            for process, receiver in self._at_cells:
                process.run_until(slot + 1)
                receiver.take(slot, messages)

    def prices(self) -> Vector:
        """Per link of every copy."""
        prices = np.empty(len(self._link_cell))
        for host in self.hosts:
            prices[host.links] = host.process.machine.decisions()
        return prices

    def _gather_reports(self, slots: int) -> Vector:
        for host in self.hosts:
            host.process.run_until(slots)
        if len(self.hosts) == 1 and not self.hosts[0].process.born:
            self._reports = self.hosts[0].process.machine.outgoing()
            return self._reports
        self._reports = np.empty_like(self._reports)
        for host in self.hosts:
            self._reports[:, host.links] = host.process.machine.outgoing()
        self._reports[_TOTALS] += self._earlier_totals
        return self._reports


def _faults_of(member: str, backhaul: Backhaul) -> list[Fault]:
    return [
        fault
        for fault in backhaul.faults
        if isinstance(fault, StationFault)
        and (member in fault.cells if fault.cells else member != MACRO)
    ]


def _sharing(network: Network, backhaul: Backhaul, hosts: Mapping[str, str]) -> list[list[str]]:
    groups: dict[object, list[str]] = defaultdict(list)
    for cell in network.cells:
        groups[hosts.get(cell), *map(id, _faults_of(cell, backhaul))].append(cell)
    return list(groups.values())
