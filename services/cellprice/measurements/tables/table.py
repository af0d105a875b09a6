"""A table with named columns, and the numbers in them."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from cellprice.errors import InputError
from cellprice.measurements.tables.fields import is_lost, is_missing, is_value, quantity, split_unit
from cellprice.measurements.tables.header import find_header
from cellprice.measurements.tables.numbers import possible_marks, proven_marks, to_float
from cellprice.measurements.tables.rows import SAMPLE_ROWS, Row, rejoin, split_rows, usual_width

WRONG_WIDTH = "wrong number of fields"
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|avg|median|min|max|count):?", re.I)


@dataclass(frozen=True)
class DataTable:
    names: list[str]
    """A column without a name is called by its place: 1, 2, ..."""
    has_header: bool
    separator: str
    rows: list[Row]
    skipped: dict[str, list[int]]
    """The lines left out, by cause."""
    notes: list[str]
    """What had to be assumed."""

    def find(self, pattern: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if re.search(pattern, name, re.I)]

    def fields(self, column: int) -> list[str]:
        return [row.fields[column] for row in self.rows]

    def named(self, wanted: str) -> int:
        """By its name, else whatever its case, else without its unit, else by its place."""
        places = [str(index + 1) for index in range(len(self.names))]
        bare = [_key(split_unit(re.sub(r"[(\[].*", "", name))[0]) for name in self.names]
        for key, keys in (
            (wanted, self.names),
            (_key(wanted), [_key(name) for name in self.names]),
            (_key(wanted), bare),
            (wanted, places),
        ):
            if keys.count(key) > 1:
                both = " or ".join(place for place, k in zip(places, keys, strict=True) if k == key)
                raise InputError(f"several columns are named {wanted!r}; give its place, {both}")
            if key in keys:
                return keys.index(key)
        close = difflib.get_close_matches(wanted, self.names, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"there are {self.listed()}"
        raise InputError(f"no column {wanted!r}; {hint}")

    def listed(self, columns: list[int] | None = None) -> str:
        names = [self.names[i][:40] for i in columns or range(len(self.names))]
        shown = ", ".join(names[:40]) + (", ..." if names[40:] else "")
        return shown if self.has_header else f"{shown} (the table has no header)"

    def units(self, column: int) -> set[str]:
        """Those written after the column's numbers."""
        return {each.unit for each in map(quantity, self.fields(column)) if each and each.unit}

    def numbers(self, column: int, scales: Mapping[str, float] | None = None) -> list[float | None]:
        """None where a value is marked as missing or lost. ``scales`` gives the factor for each
        unit that a field may carry, and under "" for a bare number."""
        scales = {"": 1.0, **(scales or {})}
        found = [quantity(field) for field in self.fields(column)]
        for row, each in zip(self.rows, found, strict=True):
            if each is None:
                good = is_missing(row.fields[column]) or is_lost(row.fields[column])
            else:
                good = each.unit in scales and bool(possible_marks(each.digits))
            if not good:
                raise self.error(row, column, "is not a number")
        mark = self._decimal_mark(column, [each.digits if each else "" for each in found])
        values = [to_float(q.digits, mark) * scales[q.unit] if q else None for q in found]
        for row, value in zip(self.rows, values, strict=True):
            if value is not None and not math.isfinite(value):
                raise self.error(row, column, "is not a finite number")
        return values

    def error(self, row: Row, column: int, cause: str) -> InputError:
        place = f"line {row.line}, column {self.names[column][:40]}"
        return InputError(f"{place}: {row.fields[column][:40]!r} {cause}")

    def _decimal_mark(self, column: int, numbers: list[str]) -> str:
        """As the column's own numbers prove it or, failing that, those of the other columns."""
        marked = [index for index, digits in enumerate(numbers) if re.search("[.,]", digits)]
        if not marked:
            return "."
        proven = proven_marks(numbers[index] for index in marked)
        if len(proven) > 1:
            index = next(i for i in marked if possible_marks(numbers[i]) == {","})
            raise self.error(self.rows[index], column, "has a decimal comma, and others a point")
        if proven:
            return proven.pop()
        others = (quantity(field) for row in self.rows[:SAMPLE_ROWS] for field in row.fields)
        proven = proven_marks(each.digits for each in others if each)
        if all("." in numbers[index] for index in marked):
            among_integers = any(digits.isdigit() for digits in numbers)
            if proven == {"."} or not (proven or (self.separator == ";" and among_integers)):
                return "."
        elif len(proven) == 1:
            return proven.pop()
        cause = "may hold decimals or thousands; save the numbers without a thousands mark, "
        raise self.error(self.rows[marked[0]], column, cause + "and with a decimal point")


def parse_table(text: str) -> DataTable:
    split = split_rows(text)
    header, titles, start = find_header(split)
    names, body = header.fields if header else [], split.rows[start:]
    if split.separator == " " and len(names) < _width(body):
        body = [Row(row.line, rejoin(row.fields)) for row in body]
    width = _width(body)
    skipped = defaultdict(list, {"title row": [row.line for row in split.rows[:titles]]})
    repeats = [row.fields for row in split.rows[titles:start]] + [names]
    rows = []
    for row in body:
        if cause := _why_skipped(row.fields, width, repeats):
            skipped[cause].append(row.line)
        else:
            rows.append(Row(row.line, row.fields[:width]))
    if not rows:
        raise InputError("no rows of numbers")
    notes = _check_names(header, rows, split.separator) if header else []
    names = [name or str(i + 1) for i, name in enumerate([*names, *[""] * width][:width])]
    causes = {cause: lines for cause, lines in skipped.items() if lines}
    return DataTable(names, header is not None, split.separator, rows, causes, notes)


def _width(rows: list[Row]) -> int:
    return usual_width([row.fields for row in rows[:SAMPLE_ROWS]])


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


def _why_skipped(fields: list[str], width: int, headers: list[list[str]]) -> str | None:
    if fields in headers:
        return "repeated header"
    if _SUMMARY.fullmatch(fields[0]):
        return "summary row"
    if width > 1 and not (any(fields[1:]) or is_value(fields[0]) or is_missing(fields[0])):
        return "text row"
    if len(fields) < width or any(fields[width:]):
        return WRONG_WIDTH if any(map(is_value, fields)) else "text row"
    return None


def _check_names(header: Row, rows: list[Row], separator: str) -> list[str]:
    """Refuse names that may stand over the wrong columns."""
    count, width = len(header.fields), len(rows[0].fields)
    mismatch = f"line {header.line}: {count} names over {width} fields"
    if any(header.fields[width:]):
        raise InputError(f"{mismatch}; give each column one name")
    if not any(any(row.fields[count:]) for row in rows):
        return []
    first = [row.fields[0] for row in rows]
    if separator == ",":
        raise InputError(f"{mismatch}; name every column, or quote values that hold a comma")
    if count == width - 1 and all(re.fullmatch(r"\d{1,7}|\D.*", field) for field in first):
        raise InputError(f"{mismatch}; the first may be row labels, so name every column")
    return [f"{mismatch}; the names are taken to be those of the first {count}"]
