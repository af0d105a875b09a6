"""An agent's observations, read from a table."""

from collections.abc import Sequence
from pathlib import Path

from cellprice.errors import InputError, at
from cellprice.measurements.tables import DataTable, parse_table
from cellprice.measurements.tables.table import WRONG_WIDTH
from cellprice.measurements.text import read_text
from cellprice.saddle import Rows
from cellprice.scenario.problem_files import locate


def read_observations(path: str | Path, columns: Sequence[str]) -> Rows:
    """A sampler of the named columns, in the order given. A broken row is an error, since
    leaving it out would change the distribution unseen."""
    path = locate(path)
    text = read_text(path, any_code_page=True)
    with at(path):
        table = parse_table(text)
        if lines := table.skipped.get(WRONG_WIDTH):
            raise InputError(f"line {lines[0]}: {WRONG_WIDTH}; the others have {len(table.names)}")
        if table.notes:
            raise InputError(f"{table.notes[0].partition(';')[0]}; name every column")
        values = [_complete(table, table.named(name)) for name in columns]
    return Rows([list(row) for row in zip(*values, strict=True)])


def _complete(table: DataTable, column: int) -> list[float]:
    values = table.numbers(column)
    if None in values:
        raise table.error(table.rows[values.index(None)], column, "is not a finite number")
    return [value for value in values if value is not None]
