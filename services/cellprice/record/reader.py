"""Reading a record, also while it is being written or after its writer was killed."""

import functools
import itertools
import json
import math
import sqlite3
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.record.format import (
    RECORD_FILE,
    WATCHER_REACH_S,
    WATCHERS,
    all_events,
    check_format,
)
from cellprice.record.rows import Form, from_stored
from cellprice.record.sampling import window_s
from cellprice.record.series import Columns, Samples, SourceRows, in_a_row, interpolated, place
from cellprice.scenario.model import Event
from cellprice.scenario.plan import Plan
from cellprice.wire.telemetry import SAMPLE_S

_IN_FLIGHT_S = 0.45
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
        return [
            each
            for each in self._faults
            if each["start_s"] <= self.length_s
            and (each["end_s"] is None or each["end_s"] >= start_s)
        ]

    @functools.cached_property
    def _faults(self) -> list[dict[str, Any]]:
        rows = self._database.execute("SELECT fault FROM faults ORDER BY id")
        return [json.loads(fault) for (fault,) in rows]

    def events(self) -> list[Event]:
        """Scheduled and live ones that happened during the run, in order."""
        events = all_events(self._database, self.plan)
        return sorted((each for each in events if each.at <= self.length_s), key=lambda e: e.at)

    def notes(self, start_s: float = 0.0, kind: str | None = None) -> list[StoredNote]:
        query = "SELECT * FROM notes WHERE time_s >= ? AND kind = coalesce(?, kind) ORDER BY time_s"
        return [StoredNote(*row) for row in self._database.execute(query, (start_s, kind))]

    def grid(self, start_s: float, end_s: float, most_points: int) -> Vector:
        """Even times of sampling. They stay the same as a window of one length moves on."""
        start_s, end_s = max(start_s, self.kept_from_s), min(end_s, self.length_s)
        first = math.ceil(start_s / self.sample_s - 1e-6)
        last = math.floor(end_s / self.sample_s + 1e-6)
        if start_s <= end_s:  # also of a stretch that lies between two samples
            first = min(first, last)
        stride = max(math.ceil((last - first) / most_points), 1)
        steps = np.arange(-(-first // stride) * stride, last + 1, stride)
        return np.round(steps * self.sample_s, 6)

    def sampled_times_s(self) -> Vector:
        """Every time of sampling or, where the record is thinned, every edge of a window."""
        times_s = self.grid(0.0, self.length_s, 2**40)
        windows = times_s / window_s(self.plan)
        return times_s[
            (times_s > self.thinned_until_s) | (np.abs(windows - windows.round()) < 1e-6)
        ]

    def step_before_s(self, time_s: float) -> float:
        """From the time before it in ``sampled_times_s``."""
        return self.sample_s if time_s > self.thinned_until_s else window_s(self.plan)

    def read(self, times_s: Vector) -> Samples:
        """Only the batches that hold these times are read, however long the run is."""
        query = f"""
            SELECT source, {self._stored} FROM batches WHERE id IN (
                SELECT (SELECT id FROM batches WHERE station = :station AND end_s >= value - 1e-4
                        ORDER BY end_s LIMIT 1)
                FROM json_each(:times)
            ) ORDER BY source, seq"""
        wanted, sources = json.dumps(times_s.tolist()), []
        for station in dict.fromkeys(source.station for source in self.sources.values()):
            found = self._database.execute(query, {"station": station, "times": wanted})
            reach_s = WATCHER_REACH_S if station in WATCHERS else self.sample_s / 2
            for source, group in itertools.groupby(found, key=lambda row: row[0]):
                sources.append((self._rows(source, (row[1:] for row in group), times_s), reach_s))
        return place(times_s, sources)

    def totals(self, field: str) -> dict[str, float]:
        """For each station, a running total's last values, summed over its entries and lives."""
        query = (
            f"SELECT {self._stored} FROM batches WHERE source = ? AND end_s IS NOT NULL"
            " ORDER BY seq DESC LIMIT 1"
        )
        totals: dict[str, float] = {}
        for source in self.sources.values():
            last = self._database.execute(query, (source.id,)).fetchone()
            if last and field in source.columns:
                rows = self._rows(source.id, [last])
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
            if known and first_s - self.sample_s < edges_s[-1] and last_s > edges_s[0]:
                rows = self._around(source, np.unique(edges_s.clip(first_s, last_s)))
                times_s, totals = rows.times_s, rows.of(field)[:, known]
                if times_s[0] == first_s > self.kept_from_s + 1.0:  # it was born just before
                    times_s = np.r_[first_s - self.sample_s, times_s]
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
            if min(start_s, self.length_s) - until_s > 2.5 * self.sample_s:
                gaps.append((until_s, min(start_s, self.length_s)))
            until_s = end_s
        return gaps

    def pages(self, source: Source) -> Iterator[tuple[int, bytes | None, SourceRows]]:
        """Each batch of a source: its number, its journal if that was kept, and its samples."""
        query = (
            f"SELECT seq, page, {self._stored} FROM batches LEFT JOIN journal ON batch = id"
            " WHERE source = ? ORDER BY seq"
        )
        for seq, page, *batch in self._database.execute(query, (source.id,)):
            yield seq, page, self._rows(source.id, [batch])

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
        query = f"""
            WITH later AS (
                SELECT value, (SELECT id FROM batches WHERE station = :station AND +source = :source
                               AND end_s >= value - 1e-4 ORDER BY end_s LIMIT 1) AS id
                FROM json_each(:times)
            )
            SELECT {self._stored} FROM batches WHERE id IN (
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
        return self._rows(source.id, self._database.execute(query, keys))

    def _read_head(self) -> None:
        execute = self._database.execute
        execute("BEGIN")
        self.format = check_format(self._database, self.path)
        form = "form" if self.format > 1 else "0"
        self._stored = f"{form}, times, rows"
        meta = dict(execute("SELECT key, value FROM meta WHERE key NOT LIKE '%/%'"))
        self.run: str = meta["run"]
        self.release: str | None = meta.get("release")
        self.plan = Plan.model_validate_json(meta["plan"])
        self.started_at: float | None = meta.get("started_at")
        self.simulated = "simulated" in meta
        self.advice: str | None = meta.get("advice")
        """What the simulator found wrong with the user's method."""
        self.sample_s: float = meta.get("sample_s", SAMPLE_S)
        self.thinned_until_s: float = meta.get("thinned_until_s", 0.0)
        """Up to here, only some samples were kept."""
        self.kept_from_s: float = meta.get("kept_from_s", 0.0)
        """Earlier samples were dropped to bound the file's size."""
        self.sources = {
            row[0]: Source(row[0], row[1], row[2], json.loads(row[3]))
            for row in execute("SELECT * FROM sources ORDER BY station, incarnation")
        }
        self.ended = "end_s" in meta
        query = "SELECT max(end_s) FROM batches WHERE station = ?"
        names = {source.station for source in self.sources.values()}
        newest = {name: execute(query, (name,)).fetchone()[0] for name in names}
        self.newest_s: dict[str, float] = {k: s for k, s in newest.items() if s is not None}
        """The time of each station's last sample."""
        in_flight_s = max(meta.get("in_flight_s", 0.0), _IN_FLIGHT_S + self.sample_s)
        self.length_s = _length_s(self.plan, meta.get("end_s"), self.newest_s, in_flight_s)
        query = "SELECT substr(key, 6), value FROM meta WHERE key GLOB 'owed/*'"
        self.owed_from_s: dict[str, float] = dict(execute(query))
        """Of each station that has handed in newer samples ahead of older ones."""
        delivered = [self.newest_s.get(station.name, 0.0) for station in self.plan.stations]
        delivered += [time_s - self.sample_s for time_s in self.owed_from_s.values()]
        self.final_until_s = max(min(delivered), self.length_s - _LONGEST_BACKLOG_S)
        """No more samples will come for the time before this."""

    def _rows(
        self, source: int, batches: Iterable[Sequence[Any]], wanted_s: Vector | None = None
    ) -> SourceRows:
        """Each batch is its form, times and rows. Thinned ones are spread over ``wanted_s``."""
        columns, parts = self.sources[source].columns, []
        try:
            for form, alike in itertools.groupby(batches, key=lambda batch: batch[0]):
                if form == Form.PLAIN:  # many small ones, which are quicker to read as one
                    _, times, rows = zip(*alike, strict=True)
                    parts.append(from_stored(columns, form, b"".join(times), b"".join(rows)))
                    continue
                for batch in alike:
                    part = from_stored(columns, *batch)
                    if form == Form.THINNED and wanted_s is not None:
                        part = part.spread_over(wanted_s)
                    parts.append(part)
        except ValueError as error:
            raise self._damaged(error) from None
        return parts[0] if len(parts) == 1 else in_a_row(parts)

    def _damaged(self, cause: object) -> InputError:
        return InputError(f"{self.path} is damaged, or is not a cellprice record: {cause}")


def _connect(path: Path) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?mode=ro"
    database = sqlite3.connect(uri, uri=True, timeout=10.0, isolation_level=None)
    try:
        database.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        database.close()
        if not isinstance(error, sqlite3.OperationalError):
            raise
        # A read-only or full disk has no room for SQLite's index of the log.
        if not path.with_name(f"{path.name}-wal").exists():
            return sqlite3.connect(f"{uri}&immutable=1", uri=True, isolation_level=None)
        unlocked = "win32-none" if sys.platform == "win32" else "unix-none"
        database = sqlite3.connect(f"{uri}&vfs={unlocked}", uri=True, isolation_level=None)
        database.execute("PRAGMA locking_mode = EXCLUSIVE")  # which keeps that index in memory
    return database


def _length_s(
    plan: Plan, end_s: float | None, known: dict[str, float], in_flight_s: float
) -> float:
    """Up to where every station that is alive has delivered."""
    if end_s is None:
        return max(max(known.values(), default=0.0) - in_flight_s, 0.0)
    if end_s == plan.duration_s:
        return end_s
    # Stopped by hand: the stations stop first, and not all at the same moment.
    last = [time_s for name, time_s in known.items() if name not in WATCHERS]
    return min((time_s for time_s in last if time_s > max(last) - 1.0), default=0.0)
