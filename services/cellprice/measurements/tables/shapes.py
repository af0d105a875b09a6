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
"""Steps. Independent delays take so many one way once in 60 and once in 20 million files."""
_HISTOGRAM = "a histogram or a distribution has no order in time, so give the samples themselves"


def check_samples(table: DataTable, column: int, values: Vector) -> list[str]:
    """Refuse a time axis or a histogram. Delays that are named so and sorted give a note."""
    values, name = values[~np.isnan(values)], table.names[column][:40]
    steps = np.diff(values)
    if len(steps) < _FEW:
        return []
    one_way = 0 if steps.min() < 0 < steps.max() else np.count_nonzero(steps)
    tallies = [c for c in table.find(_TALLY) if c != column and _goes_with_bins(table, c)]
    if tallies and one_way == len(steps):
        raise InputError(f"column {name} is sorted, beside {table.listed(tallies)}; {_HISTOGRAM}")
    if re.search(f"{DELAY}|{LOOSE_DELAY}", name, re.I):
        return [f"the delays are sorted; {_HISTOGRAM}"] if one_way >= _MANY else []
    if one_way >= _MANY or (one_way and np.allclose(steps, steps[0])):
        raise InputError(
            f"column {name} is sorted, like a time axis or the bins of a histogram; "
            "give a column of samples or, if these are delays, name it delay_ms"
        )
    is_shares = column and len(steps) >= _MANY and abs(abs(values).sum() - 1) < 0.002
    if is_shares or column in table.find(_TALLY):
        raise InputError(f"column {name} holds counts or shares; {_HISTOGRAM}")
    return []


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
