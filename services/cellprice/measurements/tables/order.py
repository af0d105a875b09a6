"""Rows that are out of order, or share a time stamp."""

import numpy as np

from cellprice.machine import Vector
from cellprice.measurements.tables.table import DataTable
from cellprice.measurements.tables.timebase import RowTimes

_SMALL_STEP_MS, _SMALL_STEP_ROWS = 5000.0, 3
"""A clock that is set, or a row that is written late, goes back by no more than either."""
_LONG_LOG_STEP_MS, _LONG_LOG_SHARE = 60_000.0, 0.05
"""In a long log, a larger step still mixes only a small share of the rows."""


def in_order(table: DataTable, stamps: RowTimes) -> tuple[Vector, list[str]]:
    """Each row's time since the earliest, and notes. Rows with one stamp share its interval."""
    if stamps.column is None:
        return stamps.times_ms, []
    rows = np.flatnonzero(~np.isnan(stamps.times_ms))
    if stamps.times_ms[rows[0]] > stamps.times_ms[rows[-1]] and _mostly_falls(
        stamps.times_ms[rows]
    ):
        rows = rows[::-1]
    times = stamps.times_ms[rows]
    distinct, counts = np.unique(times, return_counts=True)
    steps, span = np.diff(distinct), distinct[-1] - distinct[0]
    behind = np.maximum.accumulate(times) - times
    small = max(
        _SMALL_STEP_MS,
        _SMALL_STEP_ROWS * float(np.median(steps)),
        min(_LONG_LOG_STEP_MS, _LONG_LOG_SHARE * span),
    )
    for row in rows[behind > min(small, span / 2)]:  # more is a second run, or another series
        raise table.error(row, stamps.column, "goes backwards; sort the rows, or keep one run")
    notes = []
    if behind.any():
        notes.append(
            f"the time steps back by up to {behind.max() / 1e3:g} s, first in line "
            f"{table.lines[rows[(behind > 0).argmax()]]}; the rows were sorted"
        )
    places = np.arange(len(rows)) - np.repeat(counts.cumsum() - counts, counts)
    shares = steps.min() * places / np.repeat(counts, counts)
    spread = np.full(len(table.lines), np.nan)
    spread[rows[np.argsort(times, kind="stable")]] = np.sort(times) - distinct[0] + shares
    return spread, notes


def _mostly_falls(times: Vector) -> bool:
    return bool((np.diff(times) < 0).sum() > (np.diff(times) > 0).sum())
