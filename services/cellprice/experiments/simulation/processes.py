"""A simulated station's process, which faults can pause, kill and restart."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.errors import InputError
from cellprice.faults.base import Fault
from cellprice.faults.types.stations import Kill, Pause, Restart
from cellprice.machine import State
from cellprice.station.checkpoint import CHECKPOINT_S

_START_S = 1.0
"""About how long a new process takes to rejoin."""

M = TypeVar("M", CellMachine, MacroMachine)


class Process(Generic[M]):
    """One that is killed returns from the oldest checkpoint that a real one could have."""

    def __init__(self, build: Callable[[], M], faults: Sequence[Fault], slot_s: float) -> None:
        self.machine: M = build()
        self.up = True
        self.born = 0
        """The slot in which its present life began."""
        self.slots = 0
        """Run in that life."""
        self._next = 0
        self._build: Callable[[], M] = build
        self._down = [slots_down(fault, slot_s) for fault in faults]
        self._kills = {round(f.at / slot_s) for f in faults if not isinstance(f, Pause)}
        self._checkpoints = {slot - round(CHECKPOINT_S / slot_s) for slot in self._kills}
        self._saved: State | None = None
        self._killed = False
        self._changes: list[Mapping[str, Any]] = []
        self.turning_points = {*self._checkpoints, *itertools.chain(*self._down)}
        """The slots in which ``enter`` has something to do."""

    def apply(self, change: Mapping[str, Any]) -> None:
        self._changes.append(change)
        self.machine.apply(change)

    def enter(self, slot: int) -> None:
        """Go down or come back, as the faults say of this slot."""
        if slot in self._checkpoints and not self._killed:
            self._saved = self.machine.state()
        self._killed |= slot in self._kills
        self.up = not any(first <= slot < last for first, last in self._down)
        if self.up and self._killed:
            self.machine, self.born, self.slots, self._killed = self._build(), slot, 0, False
            if self._saved:
                self.machine.restore(self._saved)
            for change in self._changes:
                self.machine.apply(change)

    def run_until(self, end: int) -> None:
        """The slots before ``end`` that it has not yet run."""
        if self.up and end > self._next:
            self.machine.run(self._next, end)
            self.slots += end - self._next
        self._next = end


def slots_down(fault: Fault, slot_s: float) -> tuple[int, float]:
    if not isinstance(fault, Kill | Pause | Restart):
        raise InputError(f"a {fault.type} fault cannot be simulated: run it on the network")
    first = round(fault.at / slot_s)
    if fault.length_s is None:
        return first, math.inf
    least_s = 0.0 if isinstance(fault, Pause) else _START_S
    return first, first + round(max(fault.length_s, least_s) / slot_s)
