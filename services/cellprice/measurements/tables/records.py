"""JSON that is a table: an array of records, a record a line, or an array for each column."""

import re
from collections import defaultdict
from typing import Any

from cellprice.errors import InputError
from cellprice.measurements.files.documents import arrays_in
from cellprice.measurements.measured import MAX_SAMPLES
from cellprice.measurements.selection import Selection, shown
from cellprice.measurements.tables.rows import MAX_COLUMNS, Row
from cellprice.measurements.tables.table import DataTable

_DEEPEST = 4
_MAX_FIELDS = 20_000_000
_BLOCK_ROWS = 2000
_PAIR = re.compile(r"coord|loc|pos|point|lat|geo|gps", re.I)


def json_table(data: Any, selection: Selection, pattern: str) -> DataTable:
    """Of several arrays, the selected one or the only one with a name that fits ``pattern``."""
    if not isinstance(data, dict):
        return records_table(data if isinstance(data, list) else [])
    arrays = arrays_in(data)
    if not arrays:  # records by their names
        return records_table([each for each in data.values() if isinstance(each, dict)])
    tables = {path: each for path, each in arrays.items() if isinstance(each[0], dict | list)}
    by_length = defaultdict(list)
    for path in (path for path in arrays if path not in tables):
        by_length[len(arrays[path])].append(path)
    columns = {paths[0]: paths for paths in by_length.values()}
    names = {path: [path, *_fields(each[0])] for path, each in tables.items()} | columns
    fitting = [path for path in names if any(re.search(pattern, n, re.I) for n in names[path])]
    found = [path for path in fitting if path in tables] or fitting or list(tables or columns)
    if (chosen := selection.take("array", names)) is None and len(found) > 1:
        raise selection.refusal(f"it holds {len(found)} arrays", "array", found)
    chosen = chosen or found[0]
    if chosen in tables:
        table = records_table(tables[chosen])
        if re.search(pattern, chosen, re.I) and not table.find(pattern):
            table.names = [chosen if name in ("val", "value") else name for name in table.names]
    else:
        rows = zip(*(arrays[path] for path in columns[chosen]), strict=True)
        table = records_table([dict(zip(columns[chosen], row, strict=True)) for row in rows])
    if len(tables) > 1:
        table.notes.append(f"array {shown([chosen])} is read, of {shown(names)}")
    return table


def records_table(records: list[Any]) -> DataTable:
    if len(records) > MAX_SAMPLES:
        raise InputError(f"more than {MAX_SAMPLES:,} records; keep only those that you need")
    names = list({name: None for record in records for name in _fields(record)})
    if not names:
        raise InputError("it holds no array of records; export its values as a table")
    if len(names) * len(records) > _MAX_FIELDS or len(names) > MAX_COLUMNS:
        raise InputError("too many records or keys; export the values as a table")
    table = DataTable(names, has_header=isinstance(records[0], dict), separator="")
    for start in range(0, len(records), _BLOCK_ROWS):
        block = enumerate(map(_fields, records[start : start + _BLOCK_ROWS]), start + 1)
        table.add([Row(place, [each.get(name, "") for name in names]) for place, each in block])
    return table


def _fields(record: Any, prefix: str = "", depth: int = 0) -> dict[str, str]:
    """Nested keys are joined by dots. An array inside a record is left out, but for a position."""
    if not isinstance(record, dict):
        values = record if isinstance(record, list) else [record]
        record = {str(place): value for place, value in enumerate(values, 1)}
    fields: dict[str, str] = {}
    for key, value in record.items():
        if isinstance(value, dict) and {"type", "coordinates"} <= value.keys():  # as in GeoJSON
            shape, place = str(value["type"]), value["coordinates"]
            value = f"{shape} {place}".replace("'", "") if shape.endswith("Point") else shape
        elif isinstance(value, list) and _PAIR.search(key) and [*map(type, value)] == [float] * 2:
            value = str(value)
        if isinstance(value, dict) and depth < _DEEPEST:
            fields |= _fields(value, f"{prefix}{key}.", depth + 1)
        elif not isinstance(value, dict | list):
            fields[prefix + key] = "" if value is None else str(value).replace("\n", " ")
    return fields
