"""Where a table's titles end, and what its columns are called."""

from typing import NamedTuple

from cellprice.errors import InputError
from cellprice.measurements.tables.fields import (
    is_missing,
    is_value,
    is_word,
    split_unit,
    unit_named,
)
from cellprice.measurements.tables.rows import SAMPLE_ROWS, Row, Split, usual_width

_MOST_TITLE_ROWS = 30


class Header(NamedTuple):
    row: Row | None
    """With any units row folded in, as ``delay (ms)``."""
    titles: int
    """How many rows come before it."""
    start: int
    """The index of the first row of data."""


def find_header(split: Split) -> Header:
    """The header is the last row above the data that has words where the data has values."""
    rows = [row.fields for row in split.rows[:SAMPLE_ROWS]]
    width = usual_width(rows)
    if not width:
        raise InputError("no rows of numbers")
    full = [fields for fields in rows if len(fields) == width and any(map(is_value, fields))]
    full = full[len(full) // 2 :]
    valued = [
        column
        for column, fields in enumerate(zip(*full, strict=True))
        if sum(map(is_value, fields)) > sum(map(is_word, fields))
    ]

    def count_words(fields: list[str]) -> int:
        return sum(is_word(fields[column]) for column in valued if column < len(fields))

    def could_name(fields: list[str]) -> bool:
        words = count_words(fields)
        if any(fields[1:]) and not any(map(is_value, fields)):
            return words > 0 and 2 * words >= len(valued)
        return 2 * words > len(valued)

    def likeness(fields: list[str]) -> tuple[bool, int, bool]:
        """To a header, rather than to a title, a units row or a spoilt first row."""
        has_unit = any(split_unit(field)[1] for field in fields)
        return not _is_units(fields), count_words(fields), has_unit

    def is_data(fields: list[str]) -> bool:
        return len(fields) == width and not count_words(fields) and any(map(is_value, fields))

    start = next((index for index, fields in enumerate(rows) if is_data(fields)), len(rows))
    above = [index for index in range(start) if could_name(rows[index])]
    if not above and width > 1:  # a title such as "Samples,100" can pass for data
        later = range(start, min(len(rows) - 1, _MOST_TITLE_ROWS))
        above = [i for i in later if len(rows[i]) == width and could_name(rows[i])][:1]
        kinds = [list(map(is_value, fields)) for fields in rows[start:]]
        if above and sum(kinds[0]) > 1 and kinds[0] == kinds[above[0] + 1 - start]:
            return Header(_named(split.rows[above[0]], split, width), start, start)  # sorted in
    if not above:
        while start and any(map(is_value, rows[start - 1][:1])):
            start -= 1
        before = [row for row in split.comments if row.line < split.rows[start].line]
        named = [row for row in before if len(_named(row, split, width).fields) == width]
        fits = named and could_name(named[-1].fields)
        return Header(_named(named[-1], split, width) if fits else None, start, start)
    index = max(reversed(above), key=lambda i: likeness(rows[i]))
    header = _named(split.rows[index], split, width)
    if not _is_units(units := rows[index + 1] if index + 1 < len(rows) else []):
        return Header(header, index, index + 1)
    if len(units) != len(header.fields):
        raise InputError(
            f"line {split.rows[index + 1].line}: {len(units)} units for {len(header.fields)} names"
        )
    names = [
        name if is_missing(unit) else f"{name} ({unit.strip('()[]')})"
        for name, unit in zip(header.fields, units, strict=True)
    ]
    return Header(Row(header.line, names), index, index + 2)


def _is_units(fields: list[str]) -> bool:
    bracketed = all(field[0] in "([" for field in fields if not is_missing(field))
    marked = any(unit_named(field) or (bracketed and field[:1] in ("(", "[")) for field in fields)
    return marked and not any(map(is_value, fields))


def _named(row: Row, split: Split, width: int) -> Row:
    """Between spaces, ``delay (ms)`` is one name."""
    if split.separator != " ":
        return row
    names: list[str] = []
    for field in row.fields:
        if names and (field[:1] in ("(", "[") or (len(row.fields) > width and unit_named(field))):
            names[-1] += f" {field}"
        else:
            names.append(field)
    return Row(row.line, names)
