"""Telemetry that the console has not yet stored."""

from collections import deque

import numpy as np

from cellprice.machine import Vector
from cellprice.wire.telemetry import Batch, Note

MAX_BACKLOG_BYTES = 16 * 2**20
"""Past this the oldest batches are dropped, and the record shows a gap."""
_SEND_BYTES = 2**20
_BATCH_OVERHEAD_BYTES = 1024


class Outbox:
    def __init__(self, incarnation: int, columns: dict[str, list[str]]) -> None:
        self.dropped = 0
        self._incarnation = incarnation
        self._columns = columns
        self._columns_stored = False
        self._times_s: list[float] = []
        self._rows: list[bytes] = []
        self._notes: list[Note] = []
        self._batches: deque[Batch] = deque()
        self._bytes = 0
        self._seq = 0

    def __len__(self) -> int:
        return len(self._batches)

    def add_sample(self, time_s: float, fields: dict[str, Vector]) -> None:
        self._times_s.append(time_s)
        self._rows.append(
            np.concatenate([fields[name] for name in self._columns], dtype="<f8").tobytes()
        )

    def add_note(self, note: Note) -> None:
        self._notes.append(note)

    def seal(self, journal: bytes, *, final: bool) -> None:
        """Make a batch of all that was added since the last one."""
        batch = Batch(
            incarnation=self._incarnation,
            seq=self._seq,
            times_s=self._times_s,
            values=b"".join(self._rows),
            journal=journal,
            notes=self._notes,
            final=final,
        )
        self._seq += 1
        self._times_s, self._rows, self._notes = [], [], []
        self._batches.append(batch)
        self._bytes += _size(batch)
        while self._bytes > MAX_BACKLOG_BYTES and len(self._batches) > 1:
            self._bytes -= _size(self._batches.popleft())
            self.dropped += 1

    def oldest(self) -> list[Batch]:
        """As many batches as one check-in should carry."""
        chosen: list[Batch] = []
        room = _SEND_BYTES
        for batch in self._batches:
            if room <= 0:
                break
            room -= _size(batch)
            chosen.append(batch)
        if chosen and not self._columns_stored:
            chosen[0] = chosen[0].model_copy(update={"columns": self._columns})
        return chosen

    def forget(self, stored: list[Batch]) -> None:
        if stored:
            self._columns_stored = True
            while self._batches and self._batches[0].seq <= stored[-1].seq:
                self._bytes -= _size(self._batches.popleft())


def _size(batch: Batch) -> int:
    return len(batch.values) + len(batch.journal) + _BATCH_OVERHEAD_BYTES
