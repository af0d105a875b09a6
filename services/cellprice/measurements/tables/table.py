"""A table with named columns, and the numbers in them."""

import difflib
import math
import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, compress, islice

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.tables.fields import is_lost, is_missing, quantity, split_unit
from cellprice.measurements.tables.numbers import (
    plain_examples,
    possible_marks,
    proven_marks,
    to_float,
    unusual_fields,
)
from cellprice.measurements.tables.rows import SAMPLE_ROWS, Row, trimmed

_INFINITY = re.compile(r"[-+]?inf(inity)?", re.I | re.A)


class DataTable:
    """A column is kept as a few long texts with a field a line, so that a table takes about as
    much memory as its file."""

    def __init__(self, names: list[str], has_header: bool, separator: str) -> None:
        self.names = names
        """A column without a name is called by its place: 1, 2, ..."""
        self.has_header = has_header
        self.separator = separator
        self.lines = array("q")
        """Each row's line in the file."""
        self.skipped: dict[str, list[int]] = {}
        """The lines left out, by cause."""
        self.notes: list[str] = []
        """What had to be assumed."""
        self._texts: list[list[str]] = [[] for _ in names]

    def add(self, rows: list[Row]) -> None:
        if not rows:
            return
        self.lines.extend([row.line for row in rows])
        columns = zip(*[row.fields for row in rows], strict=True)
        for texts, fields in zip(self._texts, columns, strict=True):
            text = "\n".join(fields)
            is_trimmed = text.isascii() and not (" " in text or "\t" in text or "'" in text)
            texts.append(text if is_trimmed else "\n".join(trimmed(fields)))

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drop the rows that are not wanted. One must be."""
        self.lines = array("q", compress(self.lines, wanted))
        for column in range(len(self.names)):
            self._texts[column] = ["\n".join(compress(self.fields(column), wanted))]

    def find(self, pattern: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if re.search(pattern, name, re.I)]

    def fields(self, column: int) -> Iterator[str]:
        return chain.from_iterable(text.split("\n") for text in self._texts[column])

    def sample(self, column: int) -> list[str]:
        return list(islice(self.fields(column), SAMPLE_ROWS))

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
        found = map(quantity, unusual_fields(self._texts[column]))
        return {each.unit for each in found if each and each.unit}

    def numbers(
        self, column: int, scales: Mapping[str, float] | None = None, *, infinite: bool = False
    ) -> Vector:
        """NaN where a value is marked as missing or lost. ``scales`` gives the factor for each
        unit that a field may carry, and under "" for a bare number. ``infinite`` allows ±inf."""
        scales = {"": 1.0, **(scales or {})}
        unusual = {field: quantity(field) for field in unusual_fields(self._texts[column])}
        endless = {f: float(f) for f in unusual if infinite and _INFINITY.fullmatch(f)}
        for field, each in unusual.items():
            if each is None:
                good = is_missing(field) or is_lost(field) or field in endless
            else:
                good = each.unit in scales and bool(possible_marks(each.digits))
            if not good:
                raise self._error_at(field, column, "is not a number")
        examples = {field: field for field in plain_examples(self._texts[column])}
        examples |= {field: each.digits for field, each in unusual.items() if each}
        mark, scale = self._decimal_mark(column, examples), scales[""]
        known = {
            field: to_float(each.digits, mark) * scales[each.unit] if each else math.nan
            for field, each in unusual.items()
        } | endless
        if known or any("," in field for field in examples) or mark == ",":
            fields = self.fields(column)
            read = (known[f] if f in known else to_float(f, mark) * scale for f in fields)
            values = np.fromiter(read, float, len(self.lines))
        else:
            values = np.fromiter(map(float, self.fields(column)), float, len(self.lines)) * scale
        for row in np.flatnonzero(np.isinf(values) & (not infinite)):
            raise self.error(int(row), column, "is not a finite number")
        return values

    def error(self, row: int, column: int, cause: str) -> InputError:
        field = next(islice(self.fields(column), row, None))
        kind = "line" if self.separator else "record"
        place = f"{kind} {self.lines[row]}, column {self.names[column][:40]}"
        return InputError(f"{place}: {field[:40]!r} {cause}")

    def _error_at(self, field: str, column: int, cause: str) -> InputError:
        row = next(row for row, each in enumerate(self.fields(column)) if each == field)
        return self.error(row, column, cause)

    def _decimal_mark(self, column: int, examples: Mapping[str, str]) -> str:
        """As the column's own numbers prove it or, failing that, those of the other columns.
        ``examples`` gives the digits of fields of each form that the column has."""
        marked = {field: digits for field, digits in examples.items() if re.search("[.,]", digits)}
        if not marked:
            return "."
        proven = proven_marks(marked.values())
        if len(proven) > 1:
            field = next(f for f, digits in marked.items() if possible_marks(digits) == {","})
            raise self._error_at(field, column, "has a decimal comma, and others a point")
        if proven:
            return proven.pop()
        others = (quantity(f) for other in range(len(self.names)) for f in self.sample(other))
        proven = proven_marks(each.digits for each in others if each)
        if all("." in digits for digits in marked.values()):
            among_integers = any(digits.isdigit() for digits in examples.values())
            if proven == {"."} or not (proven or (self.separator == ";" and among_integers)):
                return "."
        elif len(proven) == 1:
            return proven.pop()
        cause = "may hold decimals or thousands; save the numbers without a thousands mark, "
        raise self._error_at(next(iter(marked)), column, cause + "and with a decimal point")


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())
