"""The control loop, slot by slot.

Each seed is a disjoint copy of the network inside the same machines, and draws the channels and
faults that a networked run with that seed draws. Under ``sync`` the copies share one barrier.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cellprice.control.base import Flags, Settings
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.experiments.simulation.links import Backhaul, Direction, Messages
from cellprice.experiments.simulation.processes import Process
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
    ) -> None:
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
        self.down.face(self.up, backhaul.connections)
        build_macro = partial(MacroMachine, stacked, settings, slot_s)
        self.macro = Process(build_macro, _faults_of(MACRO, backhaul), slot_s)
        self.hosts = []
        for names in _sharing(network, backhaul):
            cells = np.flatnonzero(np.tile(np.isin(network.cells, names), len(seeds)))
            streams = [(seed, name) for seed in seeds for name in names]
            hosted = [stacked.cells[cell] for cell in cells]
            build = partial(CellMachine, stacked, hosted, settings, 0, slot_s, streams=streams)
            process = Process(build, _faults_of(names[0], backhaul), slot_s)
            links = np.flatnonzero(np.isin(stacked.link_cell, cells))
            self.hosts.append(Host(names, cells, links, process))
        self.processes: list[Process[Any]] = [self.macro, *(host.process for host in self.hosts)]
        self._reports = np.zeros(self.macro.machine.inbox.table.shape)
        self._earlier_totals = self._reports[_TOTALS].copy()
        self._running = np.ones(len(stacked.cells), dtype=bool)

    def enter(self, slot: int) -> None:
        """Bring about the events and the faults of stations that this slot begins with."""
        for process in self.processes:
            process.enter(slot)
            for change in self._due.get(slot, ()):
                process.apply(change)
        for host in self.hosts:
            self._running[host.cells] = host.process.up
            if slot == host.process.born:  # so that the totals in reports never fall
                self._earlier_totals[:, host.links] = self._reports[_TOTALS, host.links]

    def step(self, slot: int) -> None:
        macro, reports = self.macro, (slot + 1) % self._report_slots == 0
        macro_up = np.full(len(self._running), macro.up)
        for host in self.hosts:
            host.process.step(slot)
        if reports:
            self.up.send(slot, self._running, self._gather_reports(), self.down.newest)
        if came := self.up.arrivals(slot, macro_up):
            self._hand_over(self._merged(came), self.up, slot, macro, slice(None))
        macro.step(slot)
        if reports:
            self.down.send(slot, macro_up, macro.machine.outgoing(), self.up.newest)
        if came := self.down.arrivals(slot, self._running):
            merged = self._merged(came)
            for host in self.hosts:
                self._hand_over(merged, self.down, slot, host.process, host.links)

    def prices(self) -> Vector:
        """Per link of every copy."""
        prices = np.empty(len(self._link_cell))
        for host in self.hosts:
            prices[host.links] = host.process.machine.decisions()
        return prices

    def _gather_reports(self) -> Vector:
        self._reports = np.empty_like(self._reports)
        for host in self.hosts:
            self._reports[:, host.links] = host.process.machine.outgoing()
        self._reports[_TOTALS] += self._earlier_totals
        return self._reports

    def _merged(self, came: list[Messages]) -> tuple[Flags, Vector]:
        """The links on which something came, and [field, link] with the newest of it."""
        arrived, table = came[0].cells[self._link_cell], came[0].table
        for each in came[1:]:
            own = each.cells[self._link_cell]
            arrived, table = arrived | own, np.where(own, each.table, table)
        return arrived, table

    def _hand_over(
        self,
        merged: tuple[Flags, Vector],
        way: Direction,
        slot: int,
        process: Process[Any],
        links: Indices | slice,
    ) -> None:
        arrived = merged[0][links]
        if np.count_nonzero(arrived):
            asked = way.answered[self._link_cell[links]]
            loop_slots = np.where(asked >= process.born, slot - asked, np.nan)
            process.machine.inbox.put(arrived, merged[1][:, links], loop_slots)


def _faults_of(member: str, backhaul: Backhaul) -> list[Fault]:
    return [
        fault
        for fault in backhaul.faults
        if isinstance(fault, StationFault)
        and (member in fault.cells if fault.cells else member != MACRO)
    ]


def _sharing(network: Network, backhaul: Backhaul) -> list[list[str]]:
    groups: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for cell in network.cells:
        groups[tuple(map(id, _faults_of(cell, backhaul)))].append(cell)
    return list(groups.values())
