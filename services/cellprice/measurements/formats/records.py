"""JSON that is a table: an array of records, a record a line, or an array for each column."""

import re
from collections.abc import Iterator
from typing import Any

from cellprice.errors import InputError
from cellprice.measurements.files.documents import is_json, load
from cellprice.measurements.files.source import Source
from cellprice.measurements.measured import MAX_SAMPLES, Measured, Wanted
from cellprice.measurements.tables import DataTable
from cellprice.measurements.tables.columns import read_column
from cellprice.measurements.tables.rows import MAX_COLUMNS, Row

HAS_COLUMNS = True

_DEEPEST = 4
_MAX_FIELDS = 20_000_000
_BLOCK_ROWS = 2000


def recognises(head: list[str]) -> bool:
    return is_json(head)


def read(source: Source, wanted: Wanted) -> Measured:
    table = table_of(source, wanted)
    try:
        return read_column(table, wanted)
    except InputError as error:
        raise InputError(re.sub(r"^line(?= \d)", "record", str(error))) from None


def table_of(source: Source, wanted: Wanted) -> DataTable:
    records = _records(load(source), wanted)
    names = list({name: None for record in records for name, _ in _fields(record)})
    if not names:
        raise InputError("its JSON holds no array of records; export times and values as a table")
    too_many = len(records) > MAX_SAMPLES or len(names) * len(records) > _MAX_FIELDS
    if too_many or len(names) > MAX_COLUMNS:
        raise InputError("too many records or keys; export the times and values as a table")
    table = DataTable(names, has_header=isinstance(records[0], dict), separator="")
    for start in range(0, len(records), _BLOCK_ROWS):
        block = enumerate(map(dict, map(_fields, records[start : start + _BLOCK_ROWS])), start + 1)
        table.add([Row(place, [each.get(name, "") for name in names]) for place, each in block])
    return table


def _records(data: Any, wanted: Wanted) -> list[Any]:
    if not isinstance(data, dict):
        return data if isinstance(data, list) else []
    lists = {key: each for key, each in data.items() if isinstance(each, list) and each}
    tables = {key: each for key, each in lists.items() if isinstance(each[0], dict | list)}
    if tables:
        chosen = wanted.selection.take("array", tables)
        if chosen is None and len(tables) > 1:
            raise wanted.selection.refusal(f"it holds {len(tables)} arrays", "array", tables)
        return tables[chosen or next(iter(tables))]
    if len({len(each) for each in lists.values()}) != 1:
        return []
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _fields(record: Any, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    """Nested keys are joined by dots. An array inside a record is left out."""
    if not isinstance(record, dict):
        values = record if isinstance(record, list) else [record]
        record = {str(place): value for place, value in enumerate(values, 1)}
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _fields(value, f"{prefix}{key}.", depth + 1)
        elif not isinstance(value, dict | list):
            yield prefix + key, "" if value is None else str(value).replace("\n", " ")
