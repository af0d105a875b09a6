"""Writing a record. Each call is one transaction, so a kill or a full disk leaves a whole file."""

import contextlib
import functools
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from cellprice import __version__
from cellprice.errors import CellpriceError, InputError
from cellprice.record.format import FROM_FORMAT_1, RECORD_FILE, SCHEMA, check_format
from cellprice.record.rows import to_stored, width_of
from cellprice.record.sampling import sample_period_s
from cellprice.record.thinning import Thinner
from cellprice.scenario.model import Event
from cellprice.scenario.plan import Plan
from cellprice.wire.telemetry import Batch

MAX_BYTES = 2**30
"""Past this the oldest part of the run is thinned."""
_LONGEST_RUN_S = 1e9
_WAIT_FOR_READERS_MS = 300


class RecordWriter:
    def __init__(self, path: Path, max_bytes: float = MAX_BYTES) -> None:
        self._path = path
        with _writing(path), contextlib.ExitStack() as on_failure:
            self._database = database = sqlite3.connect(path, timeout=5.0)
            on_failure.callback(database.close)
            if check_format(database, path) == 1:
                database.executescript(FROM_FORMAT_1)
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = NORMAL")
            meta = self.values()
            self.run: str = meta["run"]
            self.plan = Plan.model_validate_json(meta["plan"])
            self.started_at: float | None = meta.get("started_at")
            self._thinner = Thinner(database, self.plan, max_bytes)
            if "sample_s" not in meta:
                self.put_value("sample_s", sample_period_s(self.plan))
            on_failure.pop_all()

    @classmethod
    def create(cls, folder: Path, run: str, plan: Plan, max_bytes: float = MAX_BYTES) -> Self:
        path = folder / RECORD_FILE
        if path.exists():
            raise InputError(f"{path} exists, and nothing is overwritten")
        draft = path.with_suffix(".new")
        draft.unlink(missing_ok=True)
        meta = {"run": run, "plan": plan.model_dump_json(), "release": __version__}
        with _writing(path), contextlib.closing(sqlite3.connect(draft)) as database, database:
            database.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {SCHEMA}")
            database.executemany("INSERT INTO meta VALUES (?, ?)", meta.items())
        draft.rename(path)
        return cls(path, max_bytes)

    @classmethod
    def reopen(cls, folder: Path) -> Self:
        return cls(folder / RECORD_FILE)

    def values(self) -> dict[str, Any]:
        return dict(self._database.execute("SELECT key, value FROM meta"))

    def put_value(self, key: str, value: str | float | None) -> None:
        """None removes the key."""
        self._put("meta", "key", key, value)

    def set_start(self, started_at: float) -> None:
        self.put_value("started_at", started_at)

    def set_end(self, end_s: float | None) -> None:
        self.put_value("end_s", end_s)

    def put_fault(self, number: int, fault: Mapping[str, Any] | None) -> None:
        self._put("faults", "id", number, None if fault is None else json.dumps(fault))

    def put_event(self, index: int, event: Event) -> None:
        self._put("events", "id", index, event.model_dump_json(exclude_none=True))

    def add_batches(
        self, station: str, batches: Sequence[Batch], owed_from_s: float | None = None
    ) -> None:
        """Store them all or none. One that is already there is passed over. They may come in any
        order, if ``owed_from_s`` says from when the station has yet to hand some in."""
        with _writing(self._path), self._database:
            for batch in batches:
                self._add_batch(station, batch)
            self._thinner.make_room()
            self._put("meta", "key", f"owed/{station}", owed_from_s)

    def settle(self) -> None:
        """Move SQLite's log into the file, as far as readers allow."""
        with contextlib.suppress(sqlite3.Error):
            self._database.execute(f"PRAGMA busy_timeout = {_WAIT_FOR_READERS_MS}")
            self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        """Unless it is being read, leave one file that also opens from a read-only place."""
        self.settle()
        with contextlib.suppress(sqlite3.Error):
            self._database.execute("PRAGMA journal_mode = DELETE")
        self._database.close()

    def _put(self, table: str, column: str, key: str | int, value: str | float | None) -> None:
        with _writing(self._path), self._database as database:
            if value is None:
                database.execute(f"DELETE FROM {table} WHERE {column} = ?", (key,))
            else:
                database.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?)", (key, value))

    def _add_batch(self, station: str, batch: Batch) -> None:
        execute, times_s = self._database.execute, batch.times_s
        source, width = self._source(station, batch)
        if len(batch.values) != 8 * width * len(times_s):
            raise InputError(f"batch {batch.seq} of {station}: values do not fit times and columns")
        if times_s != sorted(times_s) or any(not 0 <= each < _LONGEST_RUN_S for each in times_s):
            raise InputError(f"batch {batch.seq} of {station}: times must rise from the start")
        span = (times_s[0], times_s[-1]) if times_s else (None, None)
        times = np.array(times_s, dtype="<f8").tobytes()
        form, rows = to_stored(np.frombuffer(batch.values, "<f8").reshape(len(times_s), width))
        added = execute(
            "INSERT OR IGNORE INTO batches (source, seq, station, start_s, end_s, final, form,"
            " times, rows) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (source, batch.seq, station, *span, batch.final, form, times, rows),
        )
        if not added.rowcount:
            return
        if batch.journal:
            execute("INSERT INTO journal VALUES (?, ?)", (added.lastrowid, batch.journal))
        for note in batch.notes:
            row = (note.time_s, station, note.kind, note.subject, note.text)
            execute("INSERT INTO notes VALUES (?, ?, ?, ?, ?)", row)

    def _source(self, station: str, batch: Batch) -> tuple[int, int]:
        """The id of the batch's source, and the number of values in each of its rows."""
        execute, key = self._database.execute, (station, batch.incarnation)
        query = "SELECT id, columns FROM sources WHERE station = ? AND incarnation = ?"
        if execute(query, key).fetchone() is None:
            if batch.columns is None:
                raise InputError(f"the first batch of {station} must carry columns")
            execute("INSERT INTO sources VALUES (NULL, ?, ?, ?)", (*key, json.dumps(batch.columns)))
        source, columns = execute(query, key).fetchone()
        return source, _width(columns)


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise CellpriceError(f"cannot write {path}: {error}") from None


@functools.lru_cache(maxsize=64)
def _width(columns: str) -> int:
    return width_of(json.loads(columns))
