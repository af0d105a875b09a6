"""A table of gains, from a file with a row for each time, transmitter and receiver."""

import re
from collections.abc import Iterator
from pathlib import Path
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from cellprice.errors import InputError, at
from cellprice.machine import Vector
from cellprice.measurements.files.arrays import is_npz, read_npz
from cellprice.measurements.files.documents import is_json, load
from cellprice.measurements.files.parts import read_file
from cellprice.measurements.files.source import Source
from cellprice.measurements.gain_table import MACRO_NAME, MAX_ROWS, NO_PATH_DB, GainTable, Series
from cellprice.measurements.selection import Selection
from cellprice.measurements.tables import DataTable, parse_table
from cellprice.measurements.tables.groups import select_rows
from cellprice.measurements.tables.parse import WRONG_WIDTH
from cellprice.measurements.tables.records import json_table
from cellprice.measurements.tables.timebase import row_times
from cellprice.units import MAX_DURATION_S, check_name
from cellprice.words import listed

Indices = NDArray[np.intp]

_COLUMNS = {  # in lower case, and without spaces or marks
    "transmitter": "transmitter|tx",
    "receiver": "receiver|rx",
    "gain_db": "(path)?gaindb",
    "loss_db": "(path)?loss(db)?",
    "gain": "(path)?gain(linear)?",
    "known_db": "knowndb",
    "east": "(east|x)k?m",
    "north": "(north|y)k?m",
}
_TIME = r"time|date|^t($|[^a-z])"
_UNIT_TWICE = re.compile(r"(db|k?m) \(\1\)$")
"""In a name, and in a row of units below it."""
_LEVELS = ("gain_db", "loss_db", "gain")
_MOST_DB = 30.0
"""A gain above this has the wrong sign, or is no gain."""
_LOUD_DB = -20.0
"""No real path gains more."""
_FARTHEST_KM = 1e5


def read_gains(path: Path, select: str | None = None) -> tuple[GainTable, list[str]]:
    """With notes on what was assumed or left out."""
    if is_npz(path):
        with at(path):
            selection = Selection(select)
            found = _tabulated(read_npz(path, MAX_ROWS), selection)
            selection.check_used()
            return found
    (gains, notes), parts = read_file(path, _read, MAX_ROWS, select)
    return gains, [*parts, *notes]


def _read(source: Source, selection: Selection) -> tuple[GainTable, list[str]]:
    if source.head and is_json(source.head):
        return _tabulated(json_table(load(source), selection, _COLUMNS["receiver"]), selection)
    return _tabulated(parse_table(source.lines()), selection)


def _tabulated(table: DataTable, selection: Selection) -> tuple[GainTable, list[str]]:
    for line in table.skipped.get(WRONG_WIDTH, ()):  # the gain before it would hold
        raise InputError(f"line {line}: {WRONG_WIDTH}; a row needs {len(table.names)}")
    columns = _columns(table)
    level = next(key for key in _LEVELS if key in columns)
    select_rows(table, columns[level], selection)
    senders, sender = _names(table, columns["transmitter"])
    receivers, receiver = _names(table, columns["receiver"])
    times_s, gains_db = _times_s(table, columns), _decibels(table, columns[level], level)
    gains_db = np.nan_to_num(gains_db, nan=NO_PATH_DB)
    known_db = gains_db
    if "known_db" in columns:
        known_db = _decibels(table, columns["known_db"], "gain_db")
        known_db = np.where(np.isnan(known_db), gains_db, known_db)
    moments = np.unique(times_s)
    period_s = moments[-1] + np.median(np.diff(moments)) if len(moments) > 1 else 1.0
    gains = GainTable({}, {}, {}, {}, round(float(period_s), 6))
    late = 0
    for rows in _groups(sender * len(receivers) + receiver, times_s):
        pair, times = (senders[sender[rows[0]]], receivers[receiver[rows[0]]]), times_s[rows]
        for clash in np.flatnonzero((np.diff(times) == 0) & (np.diff(gains_db[rows]) != 0)):
            first, second = (table.lines[row] for row in rows[clash : clash + 2])
            raise InputError(
                f"lines {first} and {second}: two gains from {pair[0]} to {pair[1]} at one time; "
                "a column time_s, or select, must tell them apart"
            )
        late += times[0] > 0
        gains.gains_db[pair] = _series(times, gains_db[rows], NO_PATH_DB)
        if (known_db[rows] != gains_db[rows]).any():
            gains.known_db[pair] = _series(times, known_db[rows], NO_PATH_DB)
    if "east" in columns and "north" in columns:
        east, north = (_kilometres(table, columns[axis]) for axis in ("east", "north"))
        placed = np.flatnonzero(~np.isnan(east + north))
        for group in _groups(receiver[placed], times_s[placed]):
            rows = placed[group]
            for kept, values in ((gains.east_km, east), (gains.north_km, north)):
                series = _series(times_s[rows], values[rows], values[rows[0]])
                kept[receivers[receiver[rows[0]]]] = series
    counts = {
        "pairs have no path until their first row": late,
        f"gains are above {_LOUD_DB:g} dB, as no real path is": (gains_db > _LOUD_DB).sum(),
        **{f"lines are skipped: {cause}": len(lines) for cause, lines in table.skipped.items()},
        **_unused(gains),
    }
    return gains, [*table.notes, *(f"{count} {what}" for what, count in counts.items() if count)]


def _columns(table: DataTable) -> dict[str, int]:
    names = (_UNIT_TWICE.sub(r"\1", name.casefold()) for name in table.names)
    keys, columns = [re.sub(r"[\W_]", "", name) for name in names], {}
    for name, pattern in _COLUMNS.items():
        found = [column for column, key in enumerate(keys) if re.fullmatch(pattern, key)]
        if len(found) > 1:
            raise InputError(f"several columns may be {name}: {table.listed(found)}")
        if found:
            columns[name] = found[0]
    if not ("transmitter" in columns and "receiver" in columns and columns.keys() & _LEVELS):
        raise InputError(
            "a table of gains needs the columns time_s, transmitter, receiver, and gain_db, "
            f"loss_db or gain; there are {table.listed()}"
        )
    return columns


def _names(table: DataTable, column: int) -> tuple[list[str], Indices]:
    """The distinct names, and each row's place among them."""
    names: dict[str, int] = {}
    places = {}
    for field in dict.fromkeys(table.fields(column)):
        try:
            name = MACRO_NAME if field.casefold() == MACRO_NAME else check_name(field)
        except ValueError as error:
            row = next(row for row, each in enumerate(table.fields(column)) if each == field)
            raise table.error(row, column, f"is no name: {error}") from None
        places[field] = names.setdefault(name, len(names))
    return list(names), np.fromiter(map(places.__getitem__, table.fields(column)), np.intp)


def _times_s(table: DataTable, columns: dict[str, int]) -> Vector:
    """From the first. A table without times, or with one, is still."""
    with np.errstate(over="ignore", invalid="ignore"):
        stamps = row_times(table, columns["receiver"])
        times_s = np.round((stamps.times_ms - np.nanmin(stamps.times_ms)) / 1e3, 6)
    clock = stamps.column if stamps.column in table.find(_TIME) else None  # not a row's number
    used = {*columns.values(), clock}
    if unused := [column for column in range(len(table.names)) if column not in used]:
        table.notes.append(f"columns that are not used: {table.listed(unused)}")
    if clock is None:
        return np.zeros(len(times_s))
    for row in np.flatnonzero(~(times_s <= MAX_DURATION_S)):
        raise table.error(int(row), clock, "is no time within a year of the first")
    table.notes += [f"times are from {stamps.source}", *stamps.notes]
    return np.asarray(times_s)


def _decibels(table: DataTable, column: int, kind: str) -> Vector:
    """NaN where a field is empty."""
    values = table.numbers(column, {} if kind == "gain" else {"dB": 1.0}, infinite=True)
    if kind == "gain":
        for row in np.flatnonzero(values < 0):
            raise table.error(int(row), column, "is negative; name a column in dB gain_db")
        with np.errstate(divide="ignore"):
            values = 10 * np.log10(values)
    elif (values > 0).any() and not ((values < 0) | (values >= 1)).any():
        raise InputError(f"column {table.names[column]} is not in dB; name a linear one gain")
    values = -values if kind == "loss_db" else values
    for row in np.flatnonzero(values > _MOST_DB):
        cause = f"is a gain of over {_MOST_DB:g} dB; gain_db is negative, and loss_db positive"
        raise table.error(int(row), column, cause)
    return np.maximum(values, NO_PATH_DB)


def _kilometres(table: DataTable, column: int) -> Vector:
    values = table.numbers(column) / (1 if "km" in table.names[column].casefold() else 1000)
    for row in np.flatnonzero(abs(values) > _FARTHEST_KM):
        raise table.error(int(row), column, "is too far away")
    return values


def _groups(keys: Indices, times_s: Vector) -> Iterator[Indices]:
    """For each key, its rows in order of time."""
    order = np.lexsort((times_s, keys))
    return filter(len, np.split(order, np.flatnonzero(np.diff(keys[order])) + 1))


def _series(times_s: Vector, values: Vector, before: float) -> Series:
    """With one value for each time, from time 0."""
    times_s, first = np.unique(np.append(times_s, 0.0), return_index=True)
    return Series(times_s, np.append(values, before)[first])


def _unused(gains: GainTable) -> dict[str, int]:
    """Refuse what no scenario can be made of, and count what the model has no place for."""
    if MACRO_NAME in gains.users:
        raise InputError(f"{MACRO_NAME} is a receiver; gains run from stations to users")
    spellings: dict[str, str] = {}
    for name in (*gains.cells, *gains.users):
        if (first := spellings.setdefault(normalize("NFKC", name).casefold(), name)) != name:
            raise InputError(
                f"{first!r} and {name!r} differ only in case or form; spell it one way"
            )
    if not any(gains.links.values()):
        raise InputError("no cell has a path to a macro user")
    if lacking := [cell for cell in gains.cells if (cell, cell) not in gains.gains_db]:
        raise InputError(
            f"no row gives the gain from {listed(lacking)} to its own user; add one with the "
            f"cell as transmitter and as receiver, or name the macro station {MACRO_NAME}"
        )
    cells = set(gains.cells)
    between = sum(one != other and {one, other} <= cells for one, other in gains.gains_db)
    others = [pair for pair in gains.known_db if pair[0] not in cells or pair[1] in cells]
    for pair in others:
        del gains.known_db[pair]
    return {
        "pairs from one cell to another's user are not used": between,
        "pairs have a known_db that is not used, as they are no cross gains": len(others),
    }
