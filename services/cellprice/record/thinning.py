"""Keeping a record within its size without forgetting how the run went.

The oldest journal goes first, since a chart is wanted more often than a replay. Then the oldest
samples are thinned. They hold running totals, so those that stay give exact means between them.
Only a record that is full of thinned samples loses its start.
"""

import itertools
import json
import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellprice.machine import Vector
from cellprice.record.format import WATCHER_REACH_S, WATCHERS, all_events
from cellprice.record.packing import pack
from cellprice.record.rows import Form, from_stored, width_of
from cellprice.record.sampling import lasting_times_s, sample_period_s, window_s
from cellprice.record.series import Columns, SourceRows, in_a_row
from cellprice.scenario.plan import Plan

_FREED_SHARE = 0.01
_STEP_BATCHES = 200
_STEP_BYTES = 2**21
_WHOLE_SLOTS = 10_000
"""The newest stay whole: the live verdict looks back this far."""
_THINNED_VALUES, _THINNED_ROWS = 2**16, (16, 256)
"""A thinned batch grows to about this many values, within these numbers of rows."""


class _Batch(NamedTuple):
    id: int
    seq: int
    form: int
    times: bytes
    rows: bytes


class Thinner:
    """It works inside its caller's transaction."""

    def __init__(self, database: sqlite3.Connection, plan: Plan, max_bytes: float) -> None:
        self._database = database
        self._execute = database.execute
        self._plan = plan
        self._max_bytes = max_bytes

    def make_room(self) -> None:
        if self._used_bytes() > self._max_bytes:
            while self._used_bytes() > self._max_bytes * (1 - _FREED_SHARE) and self._free_some():
                pass

    def _free_some(self) -> bool:
        done, first, last, journal = self._execute(
            "SELECT (SELECT value FROM meta WHERE key = 'thinned_batch'),"
            " (SELECT min(id) FROM batches), (SELECT max(id) FROM batches),"
            " (SELECT min(batch) FROM journal)"
        ).fetchone()
        if first is None or last - first < 4:
            return False
        done = max(done or 0, first - 1)
        step = min(_STEP_BATCHES, (last - done) // 4)
        if step and journal is not None and last - journal > (last - done) / 4:
            self._execute("DELETE FROM journal WHERE batch < ?", (journal + step,))
        elif not self._thin(done, done + step):
            self._drop_start(min(_STEP_BATCHES // 10, (last - first) // 4))
        return True

    def _thin(self, done: int, until: int) -> bool:
        """The batches after ``done``, as far as one step goes. False if they are too new."""
        query = "SELECT end_s FROM batches WHERE end_s >= 0 ORDER BY id DESC LIMIT ?"
        (newest_s,) = max(self._execute(query, (_STEP_BATCHES,)), default=(0.0,))
        query = "SELECT id, source, end_s, length(rows) FROM batches WHERE id > ? AND id <= ?"
        sources, room, last, until_s = set(), _STEP_BYTES, done, 0.0
        for batch, source, end_s, size in self._execute(query, (done, until)).fetchall():
            if room < 0 or (end_s or 0.0) > newest_s - _WHOLE_SLOTS * self._plan.slot_s:
                break
            sources.add(source)
            room, last, until_s = room - size, batch, max(until_s, end_s or 0.0)
        if last == done:
            return False
        self._execute("DELETE FROM journal WHERE batch <= ?", (last,))
        self._execute(
            "DELETE FROM batches WHERE id > ? AND id <= ? AND end_s IS NULL", (done, last)
        )
        for source in sources:
            self._thin_source(source, done, last)
        self._raise_value("thinned_batch", last)
        length_s = window_s(self._plan)
        self._raise_value("thinned_until_s", round(-(-until_s // length_s) * length_s, 6))
        return True

    def _thin_source(self, source: int, done: int, last: int) -> None:
        query = "SELECT station, columns FROM sources WHERE id = ?"
        station, text = self._execute(query, (source,)).fetchone()
        columns, watcher = json.loads(text), station in WATCHERS
        gap_s = 2 * WATCHER_REACH_S if watcher else 1.5 * sample_period_s(self._plan)
        for batches in _unbroken(self._batches(source, columns, done, last), gap_s):
            parts = [from_stored(columns, batch.form, batch.times, batch.rows) for batch in batches]
            rows = in_a_row(parts).with_round_trips_held()
            kept = self._kept(rows.times_s, both_sides=not watcher)
            if not watcher:  # a stall, which may lie inside a batch
                whole = rows.times_s >= parts[batches[0].form == Form.THINNED].times_s[0]
                after = np.flatnonzero((np.diff(rows.times_s) > gap_s) & whole[:-1])
                kept = np.union1d(kept, np.r_[after, after + 1])
            self._replace(batches, SourceRows(columns, rows.times_s[kept], rows.values[kept]))

    def _batches(self, source: int, columns: Columns, done: int, last: int) -> list[_Batch]:
        """Those to be thinned, after the one that was thinned last if that has room for more."""
        query = "SELECT id, seq, form, times, rows FROM batches WHERE +source = ? AND id"
        new = self._execute(f"{query} > ? AND id <= ?", (source, done, last)).fetchall()
        new.sort(key=lambda batch: batch[1])  # a backlog is stored after newer batches
        old = self._execute(f"{query} <= ? ORDER BY id DESC LIMIT 1", (source, done)).fetchone()
        most_rows = np.clip(_THINNED_VALUES // max(width_of(columns), 1), *_THINNED_ROWS)
        if new and old and old[1] < new[0][1] and len(old[3]) // 8 < most_rows:
            new.insert(0, old)
        return [_Batch(*each) for each in new]

    def _kept(self, times_s: Vector, *, both_sides: bool) -> np.ndarray:
        """The first and last rows, and those at or around each time that must last."""
        cuts = self._execute(
            "SELECT json_extract(fault, '$.start_s') FROM faults"
            " UNION SELECT json_extract(fault, '$.end_s') FROM faults"
        )
        events = all_events(self._database, self._plan)
        cuts_s = [at for (at,) in cuts if at is not None] + [event.at for event in events]
        wanted_s = lasting_times_s(self._plan, cuts_s, times_s[0], times_s[-1])
        after = np.searchsorted(times_s, wanted_s - 1e-4)
        before = np.searchsorted(times_s, wanted_s + 1e-4) - 1 if both_sides else after
        return np.unique(np.r_[0, before, after, len(times_s) - 1])

    def _replace(self, batches: list[_Batch], rows: SourceRows) -> None:
        for batch in batches[1:]:
            self._execute("DELETE FROM batches WHERE id = ?", (batch.id,))
        times_s = rows.times_s
        self._execute(
            "UPDATE batches SET form = ?, end_s = ?, times = ?, rows = ? WHERE id = ?",
            (Form.THINNED, times_s[-1], times_s.tobytes(), pack(rows.values), batches[0].id),
        )

    def _drop_start(self, count: int) -> None:
        last, until_s = self._execute(
            "SELECT max(id), coalesce(max(end_s), 0)"
            " FROM (SELECT id, end_s FROM batches ORDER BY id LIMIT ?)",
            (count,),
        ).fetchone()
        self._execute("DELETE FROM journal WHERE batch <= ?", (last,))
        self._execute("DELETE FROM batches WHERE id <= ?", (last,))
        self._raise_value("kept_from_s", until_s)

    def _raise_value(self, key: str, value: float) -> None:
        self._execute(
            "INSERT INTO meta VALUES (?, ?)"
            " ON CONFLICT (key) DO UPDATE SET value = max(value, excluded.value)",
            (key, value),
        )

    def _used_bytes(self) -> int:
        pages, free, size = (
            self._execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * size)


def _unbroken(batches: list[_Batch], gap_s: float) -> Iterator[list[_Batch]]:
    """A gap in the samples must stay one between batches. A batch that is thinned already and has
    nothing to join is left out."""
    times_s = [np.frombuffer(batch.times, "<f8") for batch in batches]
    gaps = [at for at in range(1, len(batches)) if times_s[at][0] - times_s[at - 1][-1] > gap_s]
    for first, last in itertools.pairwise([0, *gaps, len(batches)]):
        if last > first and batches[last - 1].form != Form.THINNED:
            yield batches[first:last]
