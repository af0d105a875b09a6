"""A machine's inputs and a checksum of its outputs, from which replay repeats a run."""

import io
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from cellprice.machine import Arrival, Machine, State, Vector
from cellprice.station.pages import PageWriter


def pack_state(state: State) -> bytes:
    buffer = io.BytesIO()
    if pickled := [key for key, array in state.items() if np.asarray(array).dtype.hasobject]:
        raise ValueError(f"{pickled[0]} is not an array of numbers, so it cannot be checkpointed")
    np.savez(buffer, **state)  # type: ignore[arg-type]
    return buffer.getvalue()


def unpack_state(data: bytes) -> State:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        # Under NumPy before 2.2, version 0.1.0 stored that option as if it were an array.
        return {key: arrays[key] for key in arrays if key != "allow_pickle"}


def checksum_after(decisions: Vector, checksum: int) -> int:
    """``checksum`` carried over the decisions of one slot, or of several."""
    return zlib.crc32(decisions.tobytes(), checksum)


class Journal:
    """Drives a machine, and writes down all that it was given."""

    def __init__(self, machine: Machine, slot: int) -> None:
        self.slot = slot
        """The next slot to run."""
        self._machine = machine
        self._checksum = 0
        self._open_page(snapshot=True)

    def run(self, end: int) -> None:
        """The slots before ``end``."""
        self._checksum = checksum_after(self._machine.run(self.slot, end), self._checksum)
        self.slot = end

    def jump(self, slot: int) -> None:
        """Leave out the slots before ``slot``."""
        self._page.add(self.slot, "jump", slot)
        self.slot = slot

    def receive(self, link: str, arrival: Arrival) -> None:
        self._machine.receive(link, arrival)
        self._page.add_message(self.slot, link, arrival)

    def apply(self, change: Mapping[str, Any]) -> None:
        self._machine.apply(change)
        self._page.add(self.slot, "event", change)

    def sample(self, time_s: float) -> dict[str, Vector]:
        self._page.add(self.slot, "sample", time_s)
        return self._machine.sample()

    def turn_page(self, *, snapshot: bool) -> bytes:
        """The page so far. ``snapshot`` is whether the next one starts with the state."""
        page = self._page.packed(self.slot, self._checksum)
        self._open_page(snapshot=snapshot)
        return page

    def _open_page(self, *, snapshot: bool) -> None:
        self._page = PageWriter(self.slot, pack_state(self._machine.state()) if snapshot else b"")
        self._checksum = 0
