"""The layout of run.sqlite. Times are seconds from the run's start."""

import sqlite3
from pathlib import Path

from cellprice.errors import InputError
from cellprice.scenario.model import Event
from cellprice.scenario.plan import Plan

RECORD_FILE = "run.sqlite"
FORMAT = 2
APPLICATION_ID = int.from_bytes(b"celp")
WATCHERS = ("proxy", "console")
"""Services whose samples the console takes, a few times a second."""
WATCHER_REACH_S = 0.6

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
-- run, plan (JSON), release, started_at (Unix time), end_s, simulated, sample_s, how far thinning
-- has come, in_flight_s and owed/STATION (telemetry on its way), check_in_ms (the slowest line's
-- round trip), and the console's own keys.
CREATE TABLE meta (key TEXT PRIMARY KEY, value);
-- One life of one process. columns is JSON: each field of a row, and its entries' names.
CREATE TABLE sources (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, incarnation INTEGER NOT NULL, columns TEXT,
    UNIQUE (station, incarnation)
);
-- times and rows are little-endian float64, and form says if rows is packed (see rows.py).
-- A batch without samples has no start or end.
CREATE TABLE batches (
    id INTEGER PRIMARY KEY, source INTEGER NOT NULL, seq INTEGER NOT NULL, station TEXT NOT NULL,
    start_s REAL, end_s REAL, final INTEGER NOT NULL, form INTEGER NOT NULL DEFAULT 0,
    times BLOB NOT NULL, rows BLOB NOT NULL,
    UNIQUE (source, seq)
);
CREATE INDEX batches_by_time ON batches (station, end_s, start_s);
-- What replay needs of a batch: a page of the station's journal.
CREATE TABLE journal (batch INTEGER PRIMARY KEY, page BLOB NOT NULL);
CREATE TABLE notes (time_s REAL, station TEXT, kind TEXT, subject TEXT, text TEXT);
CREATE INDEX notes_by_time ON notes (time_s);
CREATE TABLE faults (id INTEGER PRIMARY KEY, fault TEXT NOT NULL);
-- Events added during the run; the scheduled ones are in the plan.
CREATE TABLE events (id INTEGER PRIMARY KEY, event TEXT NOT NULL);
"""
FROM_FORMAT_1 = f"""
BEGIN;
ALTER TABLE batches ADD COLUMN form INTEGER NOT NULL DEFAULT 0;
PRAGMA user_version = {FORMAT};
COMMIT;
"""
"""For a record that is written to again. Reading one changes nothing."""


def check_format(database: sqlite3.Connection, path: Path) -> int:
    """The record's format."""
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION_ID:
        raise InputError(f"{path} is not a cellprice record")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {FORMAT}: upgrade cellprice"
        )
    return int(version)


def all_events(database: sqlite3.Connection, plan: Plan) -> list[Event]:
    """The plan's own, and then those that were added during the run."""
    live = database.execute("SELECT event FROM events ORDER BY id")
    return [*plan.events, *(Event.model_validate_json(event) for (event,) in live)]
