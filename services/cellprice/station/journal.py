"""A machine's inputs and a checksum of its outputs, from which replay repeats a run."""

import base64
import io
import zlib
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_json

from cellprice.machine import Arrival, Machine, State, Vector


def pack_state(state: State) -> bytes:
    buffer = io.BytesIO()
    if pickled := [key for key, array in state.items() if np.asarray(array).dtype.hasobject]:
        raise ValueError(f"{pickled[0]} is not an array of numbers, so it cannot be checkpointed")
    np.savez(buffer, **state)  # type: ignore[arg-type]
    return buffer.getvalue()


def unpack_state(data: bytes) -> State:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        # Under NumPy before 2.2, the first release stored that option as if it were an array.
        return {key: arrays[key] for key in arrays if key != "allow_pickle"}


def checksum_after(machine: Machine, checksum: int) -> int:
    """``checksum`` carried over the machine's present decisions."""
    return zlib.crc32(machine.decisions().tobytes(), checksum)


class Page(BaseModel):
    """The journal of one batch of telemetry: the slots from ``start`` up to ``end``."""

    format: Literal[1]
    start: int
    end: int
    snapshot: str | None
    """The state at ``start``, in base64. Replay can begin at any page that has one."""
    entries: list[tuple[int, Literal["message", "event", "jump", "sample"], Any]]
    """Each comes before the slot whose number it carries."""
    checksum: int
    """CRC-32 over the decisions after each slot."""

    @classmethod
    def unpack(cls, data: bytes) -> "Page":
        return cls.model_validate_json(zlib.decompress(data))

    def state(self) -> State | None:
        return unpack_state(base64.b64decode(self.snapshot)) if self.snapshot else None


class Journal:
    """Drives a machine, and writes down all that it was given."""

    def __init__(self, machine: Machine, slot: int) -> None:
        self.slot = slot
        """The next slot to run."""
        self._machine = machine
        self._checksum = 0
        self._open_page(snapshot=True)

    def step(self) -> None:
        self._machine.step(self.slot)
        self._checksum = checksum_after(self._machine, self._checksum)
        self.slot += 1

    def jump(self, slot: int) -> None:
        """Leave out the slots before ``slot``."""
        self._entries.append((self.slot, "jump", slot))
        self.slot = slot

    def receive(self, link: str, arrival: Arrival) -> None:
        self._machine.receive(link, arrival)
        detail = (link, arrival.body, arrival.incarnation, arrival.loop_slots)
        self._entries.append((self.slot, "message", detail))

    def apply(self, change: Mapping[str, Any]) -> None:
        self._machine.apply(change)
        self._entries.append((self.slot, "event", change))

    def sample(self, time_s: float) -> dict[str, Vector]:
        self._entries.append((self.slot, "sample", time_s))
        return self._machine.sample()

    def turn_page(self, *, snapshot: bool) -> bytes:
        """The page so far. ``snapshot`` is whether the next one starts with the state."""
        page = {
            "format": 1,
            "start": self._start,
            "end": self.slot,
            "snapshot": self._snapshot,
            "entries": self._entries,
            "checksum": self._checksum,
        }
        self._open_page(snapshot=snapshot)
        return zlib.compress(to_json(page), level=1)

    def _open_page(self, *, snapshot: bool) -> None:
        self._start = self.slot
        self._entries: list[tuple[int, str, Any]] = []
        self._checksum = 0
        self._snapshot = (
            base64.b64encode(pack_state(self._machine.state())).decode() if snapshot else None
        )
