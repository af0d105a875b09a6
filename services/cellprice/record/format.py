"""The layout of run.sqlite. Times are seconds from the run's start."""

import sqlite3
from pathlib import Path

from cellprice.errors import InputError

RECORD_FILE = "run.sqlite"
FORMAT = 1
APPLICATION_ID = int.from_bytes(b"celp")

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
-- run, plan (JSON), release, started_at (Unix time), end_s, simulated, and the console's own keys.
CREATE TABLE meta (key TEXT PRIMARY KEY, value);
-- One life of one process. columns is JSON: each field of a row, and its entries' names.
CREATE TABLE sources (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, incarnation INTEGER NOT NULL, columns TEXT,
    UNIQUE (station, incarnation)
);
-- times and rows are little-endian float64. A batch without samples has no start or end.
CREATE TABLE batches (
    id INTEGER PRIMARY KEY, source INTEGER NOT NULL, seq INTEGER NOT NULL, station TEXT NOT NULL,
    start_s REAL, end_s REAL, final INTEGER NOT NULL, times BLOB NOT NULL, rows BLOB NOT NULL,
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


def check_format(database: sqlite3.Connection, path: Path) -> None:
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION_ID:
        raise InputError(f"{path} is not a cellprice record")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {FORMAT}: upgrade cellprice"
        )
