"""The times of a table's rows."""

import re
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.dates import read_dates
from cellprice.measurements.measured import DELAY, GAIN
from cellprice.measurements.tables.fields import (
    is_missing,
    is_moment,
    is_value,
    quantity,
    split_unit,
)
from cellprice.measurements.tables.loggers import logger_of
from cellprice.measurements.tables.losses import SEQUENCE
from cellprice.measurements.tables.table import DataTable

MS_IN = {"s": 1e3, "ms": 1.0, "us": 1e-3, "ns": 1e-6}

_TIME_MS_IN = MS_IN | {"min": 60e3, "h": 3600e3}
_TIME = r"(?<![a-z])(time|date|epoch|elapsed|zeit)(?![a-z])|time ?stamp|datetime|unixtime"
_SHORT = r"^(ts?|sec(ond)?s?)($|[ _(\[])|(?-i:[a-z]Time|^time[A-Z])"
_NO_CLOCK = rf"{DELAY}|{GAIN}|(?<![a-z])(lat|lon|lng|dist|size|payload|bytes|freq|(k?m|id|.?hz)\b)"
_EPOCHS = {"ns": 1e17, "us": 1e14, "ms": 1e11, "s": 1e8}
"""A Unix time since 1973 exceeds these."""
_SHEET_DAYS = (25569, 73051)
"""The years 1970 to 2100, as a spreadsheet counts days."""
_MOST_STEPS_BACK = 0.02
"""The share of steps by which a column may go back and still pass for a clock."""
_ASSUMED = ", in s (assumed)"
_LONG_STEP = 50
"""Rows so many bare units apart are as likely to be timed in ms as in s."""
_SHORT_STEP = 0.05
"""In a spreadsheet's days, a little over an hour."""
_AGREEMENT = 2.0
"""Two clocks agree if their spans are within this factor. Units differ by 60 or more."""


class RowTimes(NamedTuple):
    times_ms: Vector
    """NaN for a row without a time."""
    source: str
    column: int | None
    notes: list[str]


def row_times(table: DataTable, value_column: int) -> RowTimes:
    clocks = _time_columns(table, value_column)
    if clocks:
        stamps = _read(table, clocks[0])
        if _span(stamps.times_ms) > 0:
            is_assumed = stamps.source.endswith(_ASSUMED)
            return _checked(table, stamps, clocks[1:]) if is_assumed else stamps
    return RowTimes(
        1e3 * np.arange(len(table.lines), dtype=float), "one row a second (assumed)", None, []
    )


def _span(times: Vector) -> float:
    known = times[~np.isnan(times)]
    return float(known.max()) - float(known.min()) if len(known) else 0.0


def _runs_one_way(steps: Vector) -> bool:
    return bool(min((steps < 0).sum(), (steps > 0).sum()) <= len(steps) * _MOST_STEPS_BACK)


def _checked(table: DataTable, stamps: RowTimes, others: list[list[int]]) -> RowTimes:
    """Bare numbers were read as seconds. The rest of the file may tell their unit."""
    counts = stamps.times_ms / 1e3
    step = float(np.median(np.diff(np.unique(counts[~np.isnan(counts)]))))

    def in_unit(unit: str, why: str) -> RowTimes:
        source = stamps.source.replace(_ASSUMED, f", in {unit} ({why})")
        times_ms = stamps.times_ms if unit == "s" else counts * _TIME_MS_IN[unit]
        return stamps._replace(times_ms=times_ms, source=source)

    for columns in others:
        with suppress(InputError):
            other = _read(table, columns)
            steps = np.diff(other.times_ms[~np.isnan(other.times_ms)])
            if other.source.endswith(_ASSUMED) or not _runs_one_way(steps):
                continue  # no evidence, or durations that go up and down
            for unit, size in _TIME_MS_IN.items():
                if 1 / _AGREEMENT < _span(other.times_ms) / _span(counts) / size < _AGREEMENT:
                    return in_unit(unit, f"by {other.source}")
    logger = logger_of(table.names)
    if logger and logger.least_step_ms and step >= logger.least_step_ms:
        return in_unit("ms", f"as {logger.name} writes it")
    if (
        _SHEET_DAYS[0] < np.nanmin(counts) < np.nanmax(counts) < _SHEET_DAYS[1]
        and step < _SHORT_STEP
    ):
        stamps.notes.append("if the times are a spreadsheet's days, save them as dates")
    if step >= _LONG_STEP:
        stamps.notes.append(
            f"the rows are taken to be {step:g} s apart; if that is ms, name the column time(ms)"
        )
    return stamps


def _time_columns(table: DataTable, value_column: int) -> list[list[int]]:
    """The table's clocks, best first. Each is one column, or one of dates and one of times."""
    firsts = {
        column: next((field for field in table.fields(column) if not is_missing(field)), "")
        for column in range(len(table.names))
        if column != value_column
    }
    moments = [column for column, field in firsts.items() if is_moment(field)]
    named = [c for c in table.find(f"{_TIME}|{_SHORT}") if firsts.get(c)]
    days = [c for c in moments if re.fullmatch(r"[^:_T]+", firsts[c])]
    clocks = [c for c in moments if re.match(r"\d+:", firsts[c])]
    if days and clocks:
        return [[days[0], clocks[0]]]
    if found := [c for c in [*named, *moments] if c not in days] or days:
        return [[column] for column in dict.fromkeys(found)]
    first = [0] if is_value(firsts.get(0, "")) and 0 not in table.find(_NO_CLOCK) else []
    if first and not table.has_header:
        values = table.numbers(0, _TIME_MS_IN)
        return [[0]] if _runs_one_way(np.diff(values[~np.isnan(values)])) else []
    return [[column] for column in [*first, *table.find(SEQUENCE)] if _rises(table, column)][:1]


def _rises(table: DataTable, column: int) -> bool:
    with suppress(InputError):
        values = table.numbers(column, _TIME_MS_IN)
        steps = np.diff(values[~np.isnan(values)])
        return bool(
            len(steps) > max(1, len(values) / 2) and (steps >= 0).all() and np.median(steps) > 0
        )
    return False


def _read(table: DataTable, columns: list[int]) -> RowTimes:
    source = "column " + " and ".join(table.names[column] for column in columns)
    missing = [list(map(is_missing, table.fields(column))) for column in columns]
    known = ~np.any(missing, axis=0)
    stamps = list(compress(map(" ".join, zip(*map(table.fields, columns), strict=True)), known))
    if 2 * sum(map(_is_count, stamps[:9])) > len(stamps[:9]):
        times, remark = _numbers(table, columns[0])
    else:
        times, remark = np.full(len(known), np.nan), ""
        times[known] = read_dates(stamps, list(compress(table.lines, known)))
    return RowTimes(times, source + remark, columns[-1], [])


def _is_count(stamp: str) -> bool:
    """A number of time units, unlike 31.01.2024 and 20240131103000."""
    return bool(quantity(stamp)) and not is_moment(stamp) and not re.fullmatch(r"20\d{12}", stamp)


def _numbers(table: DataTable, column: int) -> tuple[Vector, str]:
    unit = split_unit(table.names[column])[1] or min(table.units(column), default=None)
    remark = ""
    if unit not in _TIME_MS_IN:
        counts = table.numbers(column)
        low, high = np.nanmin(counts), np.nanmax(counts)
        if _SHEET_DAYS[0] < low < high < low + 1 < _SHEET_DAYS[1]:
            raise InputError(
                f"column {table.names[column]} may hold a spreadsheet's days or seconds; "
                "save days as dates, or name seconds time(s)"
            )
        epoch = next((each for each, least in _EPOCHS.items() if low > least), None)
        unit, remark = (epoch, f", Unix time in {epoch}") if epoch else ("s", _ASSUMED)
    return table.numbers(column, _TIME_MS_IN | {"": _TIME_MS_IN[unit]}), remark
