"""An agent's observations, read from a table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cellprice.errors import InputError
from cellprice.measurements.files.parts import read_file
from cellprice.measurements.measured import MAX_SAMPLES
from cellprice.measurements.tables import DataTable, parse_table
from cellprice.measurements.tables.parse import WRONG_WIDTH
from cellprice.saddle import Rows
from cellprice.scenario.problem_files import locate


def read_observations(path: str | Path, columns: Sequence[str]) -> Rows:
    """A sampler of the named columns, in the order given. A broken row is an error, since
    leaving it out would change the distribution unseen."""
    values, _ = read_file(
        locate(path), lambda source, _: _read(parse_table(source.lines()), columns), MAX_SAMPLES
    )
    return Rows([list(row) for row in zip(*values, strict=True)])


def _read(table: DataTable, columns: Sequence[str]) -> list[list[float]]:
    if lines := table.skipped.get(WRONG_WIDTH):
        raise InputError(f"line {lines[0]}: {WRONG_WIDTH}; the others have {len(table.names)}")
    if table.notes:
        raise InputError(f"{table.notes[0].partition(';')[0]}; name every column")
    return [_complete(table, table.named(name)) for name in columns]


def _complete(table: DataTable, column: int) -> list[float]:
    values = table.numbers(column)
    for row in np.flatnonzero(np.isnan(values)):
        raise table.error(int(row), column, "is not a finite number")
    return list(map(float, values))
