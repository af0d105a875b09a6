"""Columns of numbers that are no series of measurements, by their shape."""

import re

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.measured import DELAY, LOOSE_DELAY
from cellprice.measurements.tables.table import DataTable

_TALLY = r"(?<![a-z])(counts?|freq(uency)?|occurrences|c?cdf|ecdf|pdf|prob(ability)?|density)\b"
_TALLY += "|percentile|quantile|cumulative"
_FEW, _MANY = 4, 10
"""Steps up. Independent delays take so many in a row once in 120 and in 40 million files."""
_HISTOGRAM = "a histogram or a distribution has no order in time, so give the samples themselves"


def refuse_axis_or_histogram(table: DataTable, column: int, values: Vector) -> None:
    values, name = values[~np.isnan(values)], table.names[column][:40]
    steps = np.diff(values)
    rises = 0 if (steps < 0).any() else np.count_nonzero(steps)
    tallies = [c for c in table.find(_TALLY) if c != column and _goes_with_bins(table, c)]
    if tallies and rises == len(steps) >= _FEW:
        raise InputError(f"column {name} only rises, beside {table.listed(tallies)}; {_HISTOGRAM}")
    if re.search(f"{DELAY}|{LOOSE_DELAY}", name, re.I) or len(steps) < _FEW:
        return
    if rises >= _MANY or (rises and np.allclose(steps, steps[0])):
        raise InputError(
            f"column {name} never falls, like a time axis or the bins of a histogram; "
            "give a column of samples or, if these are delays, name it delay_ms"
        )
    if column and values.min() >= 0 and len(steps) >= _MANY and abs(values.sum() - 1) < 0.002:
        raise InputError(f"column {name} adds up to 1; {_HISTOGRAM}")


def _goes_with_bins(table: DataTable, column: int) -> bool:
    """Unlike a constant, or a count of the rows."""
    fields = table.sample(column)
    return len(set(fields)) > 1 and fields[1:3] not in (["1", "2"], ["2", "3"])


def refuse_half_a_number(table: DataTable, column: int) -> None:
    if table.has_header or table.separator != "," or len(table.names) != 2 or column != 0:
        return
    pairs = map(",".join, zip(table.fields(0), table.fields(1), strict=True))
    if all(re.fullmatch(r"-?\d+,\d+", pair) for pair in pairs):
        first = f"{table.sample(0)[0]},{table.sample(1)[0]}"
        raise InputError(f"line {table.lines[0]}: {first!r} may be one number or two; add a header")
