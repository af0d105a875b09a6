"""Telemetry that the console has not yet stored."""

import itertools
import math

import numpy as np

from cellprice.machine import Vector
from cellprice.wire.telemetry import Batch, Note

MAX_BACKLOG_BYTES = 16 * 2**20
"""Past this the oldest batches are dropped, and the record shows a gap."""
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
        self._batches: dict[int, Batch] = {}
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
        self._batches[batch.seq] = batch
        self._bytes += size_of(batch)
        while self._bytes > MAX_BACKLOG_BYTES and len(self._batches) > 1:
            self._bytes -= size_of(self._batches.pop(next(iter(self._batches))))
            self.dropped += 1

    def choose(self, room_bytes: float = math.inf) -> tuple[list[Batch], float | None]:
        """The newest batch with the oldest that fit, or at least one, and the time from which the
        others have samples."""
        waiting = list(self._batches.values())
        older, newest = waiting[:-1], waiting[-1:]
        sizes = itertools.accumulate(map(size_of, newest + older))
        fitting = max(sum(size <= room_bytes for size in sizes) - 1, 1)
        chosen = older[:fitting] + newest
        if chosen and not self._columns_stored:
            chosen[0] = chosen[0].model_copy(update={"columns": self._columns})
        if not (left := older[fitting:]):
            return chosen, None
        return chosen, next((batch.times_s[0] for batch in left if batch.times_s), 0.0)

    def forget(self, stored: list[Batch]) -> None:
        for batch in stored:
            self._columns_stored = True
            if self._batches.pop(batch.seq, None):
                self._bytes -= size_of(batch)


def size_of(batch: Batch) -> int:
    return len(batch.values) + len(batch.journal) + _BATCH_OVERHEAD_BYTES
