"""Reading a record, also while it is being written or after its writer was killed."""

import functools
import itertools
import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.record.format import RECORD_FILE, check_format
from cellprice.record.series import Columns, Samples, SourceRows, interpolated, place
from cellprice.scenario.model import Event
from cellprice.scenario.plan import Plan
from cellprice.wire.telemetry import SAMPLE_S

WATCHERS = ("proxy", "console")
"""Services whose samples the console takes, a few times a second."""
_WATCHER_REACH_S = 0.6
_IN_FLIGHT_S = 0.5
"""The newest samples of a run under way have not all been handed in."""
_LONGEST_BACKLOG_S = 600.0


@dataclass(frozen=True)
class Source:
    """One life of one process."""

    id: int
    station: str
    incarnation: int
    columns: Columns


@dataclass(frozen=True)
class StoredNote:
    time_s: float
    station: str
    kind: str
    subject: str
    text: str


class Record:
    """The record as it was when opened. ``folder`` may also be the file itself."""

    def __init__(self, folder: Path) -> None:
        self.path = folder if folder.is_file() else folder / RECORD_FILE
        if not self.path.is_file():
            raise InputError(f"{folder}: there is no {RECORD_FILE} here; name a run's folder")
        try:
            self._database = _connect(self.path)
        except sqlite3.Error as error:
            raise self._damaged(error) from None
        try:
            self._read_head()
        except BaseException as error:
            self.__exit__(None, error, None)
            if isinstance(error, KeyError | ValidationError):
                raise self._damaged("its plan cannot be read") from None
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        self._database.close()
        if isinstance(error, sqlite3.Error):
            raise self._damaged(error) from None

    def faults(self, start_s: float = 0.0) -> list[dict[str, Any]]:
        """Those that began during the run and had not ended by ``start_s``."""
        query = (
            "SELECT fault FROM faults WHERE json_extract(fault, '$.start_s') <= ?"
            " AND coalesce(json_extract(fault, '$.end_s') >= ?, 1) ORDER BY id"
        )
        rows = self._database.execute(query, (self.length_s, start_s))
        return [json.loads(fault) for (fault,) in rows]

    def events(self) -> list[Event]:
        """Scheduled and live ones that happened during the run, in order."""
        live = self._database.execute("SELECT event FROM events ORDER BY id")
        events = [*self.plan.events, *(Event.model_validate_json(event) for (event,) in live)]
        return sorted((each for each in events if each.at <= self.length_s), key=lambda e: e.at)

    def notes(self, start_s: float = 0.0, kind: str | None = None) -> list[StoredNote]:
        query = "SELECT * FROM notes WHERE time_s >= ? AND kind = coalesce(?, kind) ORDER BY time_s"
        return [StoredNote(*row) for row in self._database.execute(query, (start_s, kind))]

    def grid(self, start_s: float, end_s: float, most_points: int) -> Vector:
        """Even times of sampling. They stay the same as a window of one length moves on."""
        first = math.ceil(max(start_s, self.kept_from_s) / SAMPLE_S - 1e-6)
        last = math.floor(min(end_s, self.length_s) / SAMPLE_S + 1e-6)
        stride = max(math.ceil((last - first) / most_points), 1)
        return np.round(np.arange(-(-first // stride) * stride, last + 1, stride) * SAMPLE_S, 6)

    def read(self, times_s: Vector) -> Samples:
        """Only the batches that hold these times are read, however long the run is."""
        query = """
            SELECT source, times, rows FROM batches WHERE id IN (
                SELECT (SELECT id FROM batches WHERE station = :station AND end_s >= value - 1e-4
                        ORDER BY end_s LIMIT 1)
                FROM json_each(:times)
            ) ORDER BY source, seq"""
        wanted, sources = json.dumps(times_s.tolist()), []
        for station in dict.fromkeys(source.station for source in self.sources.values()):
            found = self._database.execute(query, {"station": station, "times": wanted})
            reach_s = _WATCHER_REACH_S if station in WATCHERS else SAMPLE_S / 2
            for source, group in itertools.groupby(found, key=lambda row: row[0]):
                _, times, rows = zip(*group, strict=True)
                sources.append((self._rows(source, b"".join(times), b"".join(rows)), reach_s))
        return place(times_s, sources)

    def totals(self, field: str) -> dict[str, float]:
        """For each station, a running total's last values, summed over its entries and lives."""
        query = (
            "SELECT times, rows FROM batches WHERE source = ? AND end_s IS NOT NULL"
            " ORDER BY seq DESC LIMIT 1"
        )
        totals: dict[str, float] = {}
        for source in self.sources.values():
            last = self._database.execute(query, (source.id,)).fetchone()
            if last and field in source.columns:
                rows = self._rows(source.id, *last)
                value = float(place(rows.times_s[-1:], [(rows, 0.0)])[field].values.sum())
                totals[source.station] = totals.get(source.station, 0.0) + value
        return totals

    def increments(self, field: str, names: Sequence[str], edges_s: Vector) -> Vector:
        """[interval, name]: what a running total gained between each two times, in all lives of
        its process. Nothing is missed between the times, and only their batches are read."""
        gained, index = (
            np.zeros((len(edges_s) - 1, len(names))),
            {n: i for i, n in enumerate(names)},
        )
        for source, (first_s, last_s) in self._lives:
            own = source.columns.get(field, ())
            known = [at for at, name in enumerate(own) if name in index]
            if known and first_s - SAMPLE_S < edges_s[-1] and last_s > edges_s[0]:
                rows = self._around(source, np.unique(edges_s.clip(first_s, last_s)))
                times_s, totals = rows.times_s, rows.of(field)[:, known]
                if times_s[0] == first_s > self.kept_from_s + 1.0:  # it was born just before
                    times_s = np.r_[first_s - SAMPLE_S, times_s]
                    totals = np.vstack([0 * totals[0], totals])
                at_edges = interpolated(edges_s, times_s, totals)
                gained[:, [index[own[at]] for at in known]] += np.diff(at_edges, axis=0)
        return gained

    def has(self, field: str) -> bool:
        return any(field in source.columns for source in self.sources.values())

    def value(self, key: str) -> Any:
        """Of the table ``meta``; None if it is not there."""
        row = self._database.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def gaps(self, station: str) -> list[tuple[float, float]]:
        """The stretches of the run for which a station has no samples."""
        query = "SELECT start_s, end_s FROM batches WHERE station = ? AND end_s >= 0 ORDER BY end_s"
        gaps, until_s = [], self.kept_from_s
        spans = self._database.execute(query, (station,))
        for start_s, end_s in itertools.chain(spans, [(self.length_s, self.length_s)]):
            if min(start_s, self.length_s) - until_s > 2.5 * SAMPLE_S:
                gaps.append((until_s, min(start_s, self.length_s)))
            until_s = end_s
        return gaps

    def pages(self, source: Source) -> Iterator[tuple[int, bytes | None, SourceRows]]:
        """Each batch of a source: its number, its journal if that was kept, and its samples."""
        query = (
            "SELECT seq, page, times, rows FROM batches LEFT JOIN journal ON batch = id"
            " WHERE source = ? ORDER BY seq"
        )
        for seq, page, times, rows in self._database.execute(query, (source.id,)):
            yield seq, page, self._rows(source.id, times, rows)

    @functools.cached_property
    def _lives(self) -> list[tuple[Source, tuple[float, float]]]:
        """Each source that has samples, with the times of its first and its last."""
        end = "(SELECT {} FROM batches WHERE source = :id AND end_s >= 0 ORDER BY seq {} LIMIT 1)"
        query = f"SELECT {end.format('start_s', 'ASC')}, {end.format('end_s', 'DESC')}"
        spans = (
            (source, self._database.execute(query, {"id": source.id}).fetchone())
            for source in self.sources.values()
        )
        return [(source, span) for source, span in spans if span[0] is not None]

    def _around(self, source: Source, times_s: Vector) -> SourceRows:
        """The batches that hold these times or, in a gap, lie on both sides of them."""
        query = """
            WITH later AS (
                SELECT value, (SELECT id FROM batches WHERE station = :station AND +source = :source
                               AND end_s >= value - 1e-4 ORDER BY end_s LIMIT 1) AS id
                FROM json_each(:times)
            )
            SELECT times, rows FROM batches WHERE id IN (
                SELECT id FROM later UNION
                SELECT (SELECT id FROM batches WHERE station = :station AND +source = :source
                        AND end_s < value ORDER BY end_s DESC LIMIT 1)
                FROM later JOIN batches USING (id) WHERE start_s > value + 1e-4
            ) ORDER BY seq"""
        keys = {
            "station": source.station,
            "source": source.id,
            "times": json.dumps(times_s.tolist()),
        }
        times, rows = zip(*self._database.execute(query, keys), strict=True)
        return self._rows(source.id, b"".join(times), b"".join(rows))

    def _read_head(self) -> None:
        execute = self._database.execute
        execute("BEGIN")
        check_format(self._database, self.path)
        meta = dict(execute("SELECT key, value FROM meta WHERE key NOT LIKE '%/%'"))
        self.run: str = meta["run"]
        self.plan = Plan.model_validate_json(meta["plan"])
        self.started_at: float | None = meta.get("started_at")
        self.simulated = "simulated" in meta
        self.kept_from_s: float = meta.get("kept_from_s", 0.0)
        """Earlier samples were dropped to bound the file's size."""
        self.sources = {
            row[0]: Source(row[0], row[1], row[2], json.loads(row[3]))
            for row in execute("SELECT * FROM sources ORDER BY station, incarnation")
        }
        self.ended = "end_s" in meta
        newest = {
            name: execute("SELECT max(end_s) FROM batches WHERE station = ?", (name,)).fetchone()[0]
            for name in {source.station for source in self.sources.values()}
        }
        self.length_s = _length_s(self.plan, meta.get("end_s"), newest)
        delivered = (newest.get(station.name) or 0.0 for station in self.plan.stations)
        self.final_until_s = max(min(delivered), self.length_s - _LONGEST_BACKLOG_S)
        """No more samples will come for the time before this."""

    def _rows(self, source: int, times: bytes, rows: bytes) -> SourceRows:
        columns, times_s = self.sources[source].columns, np.frombuffer(times, "<f8")
        width = sum(map(len, columns.values()))
        if len(rows) != 8 * width * len(times_s):
            raise self._damaged("a batch does not fit its columns")
        return SourceRows(columns, times_s, np.frombuffer(rows, "<f8").reshape(len(times_s), width))

    def _damaged(self, cause: object) -> InputError:
        return InputError(f"{self.path} is damaged, or is not a cellprice record: {cause}")


def _connect(path: Path) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?mode=ro"
    database = sqlite3.connect(uri, uri=True, timeout=10.0, isolation_level=None)
    try:
        database.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        database.close()
        log = path.with_name(f"{path.name}-wal")
        if not isinstance(error, sqlite3.OperationalError) or (log.exists() and log.stat().st_size):
            raise
        # A read-only or full disk has no room for SQLite's index of an empty log.
        return sqlite3.connect(f"{uri}&immutable=1", uri=True, isolation_level=None)
    return database


def _length_s(plan: Plan, end_s: float | None, newest: dict[str, float | None]) -> float:
    """Up to where every station that is alive has delivered."""
    known = {name: time_s for name, time_s in newest.items() if time_s is not None}
    if end_s is None:
        return max(max(known.values(), default=0.0) - _IN_FLIGHT_S, 0.0)
    if end_s == plan.duration_s:
        return end_s
    # Stopped by hand: the stations stop first, and not all at the same moment.
    last = [time_s for name, time_s in known.items() if name not in WATCHERS]
    return min((time_s for time_s in last if time_s > max(last) - 1.0), default=0.0)
