"""Users' measurements in simulation, where the air is never late."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.experiments.simulation.processes import Process
from cellprice.machine import Vector
from cellprice.radio.measurement import Meters
from cellprice.radio.network import Measuring


class SimulatedAir:
    def __init__(
        self,
        measuring: Measuring,
        users: Sequence[str],
        seeds: Sequence[int],
        macro: Process[MacroMachine],
        hosts: Sequence[Process[CellMachine]],
    ) -> None:
        self._every, self._delay = measuring.every_slots, measuring.delay_slots
        self._meters = Meters(measuring, users, seeds)
        self._macro, self._hosts = macro, hosts
        self._caused = np.zeros(len(users) * len(seeds))
        self._counted = [(host.machine, host.machine.caused()) for host in hosts]
        self._under_way: deque[Vector] = deque()

    def before(self, slot: int) -> None:
        """Call before any machine runs that slot."""
        if slot and not slot % self._every:
            self._end_period(slot)
        end = slot - self._delay
        if end > 0 and not end % self._every:
            measured = self._under_way.popleft()
            if self._macro.up:
                self._macro.run_until(slot)
                self._macro.machine.take_measurement(end - self._every, end, measured)

    def _end_period(self, end: int) -> None:
        caused = self._caused
        caused.fill(0.0)
        for at, host in enumerate(self._hosts):
            host.run_until(end)
            machine, counted = self._counted[at]
            totals = machine.caused()
            caused += totals - counted
            if host.machine is not machine:  # it restarted, with totals of zero
                totals = host.machine.caused()
                caused += totals
            self._counted[at] = host.machine, totals
        self._under_way.append(self._meters.read(end // self._every - 1, caused))
