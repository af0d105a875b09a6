"""A trace in JSON that is a table."""

import re

from cellprice.errors import InputError
from cellprice.measurements.files.documents import is_json, load
from cellprice.measurements.files.source import Source
from cellprice.measurements.measured import Measured, Wanted
from cellprice.measurements.tables.columns import read_column
from cellprice.measurements.tables.records import json_table

HAS_COLUMNS = True


def recognises(head: list[str]) -> bool:
    return is_json(head)


def read(source: Source, wanted: Wanted) -> Measured:
    pattern = re.escape(wanted.column) if wanted.column else wanted.pattern
    table = json_table(load(source), wanted.selection, pattern)
    try:
        return read_column(table, wanted)
    except InputError as error:
        raise InputError(re.sub(r"^line(?= \d)", "record", str(error))) from None
