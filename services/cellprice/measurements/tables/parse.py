"""From lines of text to a table."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

from cellprice.errors import InputError
from cellprice.measurements.tables.fields import is_missing, is_value
from cellprice.measurements.tables.header import find_header
from cellprice.measurements.tables.loggers import logger_of
from cellprice.measurements.tables.rows import (
    SAMPLE_ROWS,
    Row,
    rejoin,
    split_rows,
    trimmed,
    usual_width,
)
from cellprice.measurements.tables.table import DataTable

WRONG_WIDTH = "wrong number of fields"
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|avg|median|min|max|count):?", re.I)


def parse_table(lines: Iterable[str]) -> DataTable:
    split = split_rows(lines)
    header, titles, start = find_header(split)
    names, body = header.fields if header else [], split.rows[start:]
    blocks: Iterable[list[Row]] = chain([body], split.rest)
    width = _width(body)
    if split.separator == " " and len(names) < width:
        width = _width(_rejoined(body))
        blocks = map(_rejoined, blocks)
    if (logger := logger_of(names)) and logger.ragged and split.separator == "\t":
        width, needed = len(names), logger.column_in(names) + 2
        blocks = ([_fitted(row, needed, width) for row in block] for block in blocks)
    padded = [name or str(i + 1) for i, name in enumerate([*names, *[""] * width][:width])]
    table = DataTable(padded, header is not None, split.separator)
    skipped = defaultdict(list, {"title row": [row.line for row in split.rows[:titles]]})
    repeats = [row.fields for row in split.rows[titles:start]] + [names]
    for block in blocks:
        table.add(_data_rows(block, width, repeats, skipped))
    if not table.lines:
        raise InputError("no rows of numbers")
    table.skipped.update({cause: numbers for cause, numbers in skipped.items() if numbers})
    table.notes.extend(_check_names(header, table) if header else [])
    return table


def _width(rows: list[Row]) -> int:
    return usual_width([row.fields for row in rows[:SAMPLE_ROWS]])


def _rejoined(rows: list[Row]) -> list[Row]:
    return [Row(row.line, rejoin(row.fields)) for row in rows]


def _fitted(row: Row, needed: int, width: int) -> Row:
    return Row(row.line, (row.fields + [""] * width)[:width]) if len(row.fields) >= needed else row


def _data_rows(
    block: list[Row], width: int, headers: list[list[str]], skipped: dict[str, list[int]]
) -> list[Row]:
    starts = {fields[0] for fields in headers if fields}
    rows = []
    for row in block:
        first = row.fields[0].strip().removeprefix("'")
        is_full = len(row.fields) == width and (width == 1 or row.fields[1].strip())
        if is_full and first not in starts and not _SUMMARY.fullmatch(first):
            rows.append(row)  # nearly every row, so it is spared the closer look
        elif cause := _why_skipped(trimmed(row.fields), width, headers):
            skipped[cause].append(row.line)
        else:
            rows.append(Row(row.line, row.fields[:width]))
    return rows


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


def _check_names(header: Row, table: DataTable) -> list[str]:
    """Refuse names that may stand over the wrong columns."""
    count, width = len(header.fields), len(table.names)
    mismatch = f"line {header.line}: {count} names over {width} fields"
    if any(header.fields[width:]):
        raise InputError(f"{mismatch}; give each column one name")
    if not any(any(table.fields(column)) for column in range(count, width)):
        return []
    if table.separator == ",":
        raise InputError(f"{mismatch}; name every column, or quote values that hold a comma")
    if count == width - 1 and all(re.fullmatch(r"\d{1,7}|\D.*", each) for each in table.fields(0)):
        raise InputError(f"{mismatch}; the first may be row labels, so name every column")
    return [f"{mismatch}; the names are taken to be those of the first {count}"]
