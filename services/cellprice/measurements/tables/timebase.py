"""The times of a table's rows."""

import re
from itertools import groupby, pairwise
from typing import NamedTuple

from cellprice.errors import InputError
from cellprice.measurements.dates import read_dates
from cellprice.measurements.tables import DataTable
from cellprice.measurements.tables.fields import is_missing, is_moment, quantity, split_unit

MS_IN = {"s": 1e3, "ms": 1.0, "us": 1e-3, "ns": 1e-6}

_TIME_MS_IN = MS_IN | {"min": 60e3, "h": 3600e3}
_TIME = r"(?<![a-z])(time|date|epoch|elapsed|zeit)(?![a-z])|time ?stamp|datetime|unixtime"
_SHORT = r"^(ts?|sec(ond)?s?)($|[ _(\[])|(?-i:[a-z]Time|^time[A-Z])"
_EPOCHS = {"ns": 1e17, "us": 1e14, "ms": 1e11, "s": 1e8}
"""A Unix time since 1973 exceeds these."""
_SHEET_DAYS = (25569, 73051)
"""The years 1970 to 2100, as a spreadsheet counts days."""


class RowTimes(NamedTuple):
    times_ms: list[float | None]
    """None for a row without a time. They rise or, if the newest row is first, fall."""
    source: str


def row_times(table: DataTable, value_column: int) -> RowTimes:
    """Rows with one stamp share its interval."""
    columns = _time_columns(table, value_column)
    times, source = _read(table, columns) if columns else ([], "")
    known = [(row, time) for row, time in enumerate(times) if time is not None]
    if len({time for _, time in known}) < 2:
        return RowTimes([1e3 * i for i in range(len(table.rows))], "one row a second (assumed)")
    if all(before >= after for (_, before), (_, after) in pairwise(known)):
        known.reverse()
    for (_, before), (row, after) in pairwise(known):
        if after < before:
            raise table.error(table.rows[row], columns[-1], "goes backwards; sort the rows")
    runs = [(time, [row for row, _ in run]) for time, run in groupby(known, lambda each: each[1])]
    step = min(after - before for (before, _), (after, _) in pairwise(runs))
    for time, rows in runs:
        for place, row in enumerate(rows):
            times[row] = time - runs[0][0] + step * place / len(rows)
    return RowTimes(times, source)


def _time_columns(table: DataTable, value_column: int) -> list[int]:
    """One column, or one of dates and one of times of day; or none."""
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
        return [days[0], clocks[0]]
    if found := [c for c in [*named, *moments] if c not in days] or days:
        return found[:1]
    if not table.has_header and quantity(firsts.get(0, "")):
        values = [value for value in table.numbers(0, _TIME_MS_IN) if value is not None]
        return [0] if values in (sorted(values), sorted(values, reverse=True)) else []
    return []


def _read(table: DataTable, columns: list[int]) -> RowTimes:
    source = "column " + " and ".join(table.names[column] for column in columns)
    stamps = {
        index: " ".join(row.fields[column] for column in columns)
        for index, row in enumerate(table.rows)
        if not any(is_missing(row.fields[column]) for column in columns)
    }
    some = list(stamps.values())[:9]
    if 2 * sum(map(_is_count, some)) > len(some):
        times, remark = _numbers(table, columns[0])
        return RowTimes(times, source + remark)
    dated = read_dates({table.rows[index].line: text for index, text in stamps.items()})
    by_row = dict(zip(stamps, dated, strict=True))
    return RowTimes([by_row.get(index) for index in range(len(table.rows))], source)


def _is_count(stamp: str) -> bool:
    """A number of time units, unlike 31.01.2024 and 20240131103000."""
    return bool(quantity(stamp)) and not is_moment(stamp) and not re.fullmatch(r"20\d{12}", stamp)


def _numbers(table: DataTable, column: int) -> RowTimes:
    unit = split_unit(table.names[column])[1] or min(table.units(column), default=None)
    remark = ""
    if unit not in _TIME_MS_IN:
        known = [value for value in table.numbers(column) if value is not None]
        low, high = min(known), max(known)
        if _SHEET_DAYS[0] < low < high < low + 1 < _SHEET_DAYS[1]:
            raise InputError(
                f"column {table.names[column]} may hold a spreadsheet's days or seconds; "
                "save days as dates, or name seconds time(s)"
            )
        epoch = next((each for each, least in _EPOCHS.items() if low > least), None)
        unit, remark = (epoch, f", Unix time in {epoch}") if epoch else ("s", ", in s (assumed)")
    return RowTimes(table.numbers(column, _TIME_MS_IN | {"": _TIME_MS_IN[unit]}), remark)
