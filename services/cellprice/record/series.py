"""Recorded values, placed on the times that a reader asks for."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cellprice.machine import Vector
from cellprice.wire.telemetry import SAMPLE_S

Columns = dict[str, list[str]]

_SPARSE = "round_trip_ms"
SPARSE_REACH_S = 1.0
"""A round trip is recorded only when one is measured, and then stands for this long."""


@dataclass(frozen=True)
class Series:
    names: list[str]
    values: Vector
    """[time, name], NaN where nothing was recorded."""


@dataclass(frozen=True)
class SourceRows:
    """Samples of one life of one process."""

    columns: Columns
    times_s: Vector
    values: Vector

    def of(self, field: str) -> Vector:
        """[time, name]"""
        start = sum(
            len(self.columns[each]) for each in itertools.takewhile(field.__ne__, self.columns)
        )
        return self.values[:, start : start + len(self.columns[field])]

    def with_round_trips_held(self) -> "SourceRows":
        held = replace(self, values=self.values.copy())
        for field in self.columns:
            if field.endswith(_SPARSE):
                held.of(field)[:] = _held(self.times_s, self.of(field))
        return held

    def spread_over(self, times_s: Vector) -> "SourceRows":
        """The nearest sample at each of the times that lie between its first and its last."""
        first_s, last_s = self.times_s[[0, -1]]
        inside = times_s[(times_s > first_s) & (times_s < last_s)]
        times_s = np.unique(np.r_[first_s, inside, last_s])
        return SourceRows(self.columns, times_s, self.values[_nearest(self.times_s, times_s)])


def in_a_row(parts: Sequence[SourceRows]) -> SourceRows:
    """Stretches of one source, joined."""
    times_s = np.concatenate([part.times_s for part in parts])
    return SourceRows(parts[0].columns, times_s, np.concatenate([part.values for part in parts]))


class Samples(dict[str, Series]):
    """The fields of a record at ``times_s``."""

    def __init__(self, times_s: Vector) -> None:
        super().__init__()
        self.times_s = times_s

    def of(self, field: str, names: Sequence[str]) -> Vector:
        """[time, name] in the order given, also for a field or a name that was never recorded."""
        values = np.full((len(self.times_s), len(names)), np.nan)
        if series := self.get(field):
            index = {name: at for at, name in enumerate(series.names)}
            known = [at for at, name in enumerate(names) if name in index]
            values[:, known] = series.values[:, [index[names[at]] for at in known]]
        return values


def place(times_s: Vector, sources: Sequence[tuple[SourceRows, float]]) -> Samples:
    """Each source comes with how far from a time its nearest sample may lie."""
    index: dict[str, dict[str, int]] = {}
    for rows, _ in sources:
        for field, names in rows.columns.items():
            known = index.setdefault(field, {})
            for name in names:
                known.setdefault(name, len(known))
    *firsts, width = itertools.accumulate(map(len, index.values()), initial=0)
    starts, table = dict(zip(index, firsts, strict=True)), np.full((len(times_s), width), np.nan)
    for rows, reach_s in sources:
        nearest = _nearest(rows.times_s, times_s)
        hit = np.flatnonzero(np.abs(rows.times_s[nearest] - times_s) <= reach_s)
        where = [
            starts[field] + index[field][name]
            for field, names in rows.columns.items()
            for name in names
        ]
        table[hit[:, None], where] = rows.with_round_trips_held().values[nearest[hit]]
    samples = Samples(times_s)
    for field, known in index.items():
        samples[field] = Series(list(known), table[:, starts[field] : starts[field] + len(known)])
    return samples


def mean(values: Vector, axis: int | None = 0) -> Vector:
    """The mean of what is known; NaN, without a warning, where nothing is."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, values, 0).sum(axis) / known.sum(axis))


def interpolated(wanted_s: Vector, times_s: Vector, values: Vector) -> Vector:
    """``values[time, name]`` at other times, and constant beyond the ends."""
    place = np.interp(wanted_s, times_s, np.arange(len(times_s)))
    before, part = np.floor(place).astype(np.intp), (place % 1)[:, None]
    after = np.minimum(before + 1, len(times_s) - 1)
    return np.asarray(values[before] + part * (values[after] - values[before]))


def on_grid(time_s: float) -> float:
    """The nearest time of sampling."""
    return round(round(time_s / SAMPLE_S) * SAMPLE_S, 6)


def number(value: float | Vector | np.floating) -> float | None:
    """For JSON, which has no NaN."""
    return float(value) if np.isfinite(value) else None


def _nearest(known_s: Vector, wanted_s: Vector) -> NDArray[np.intp]:
    return np.searchsorted((known_s[1:] + known_s[:-1]) / 2, wanted_s)


def _held(times_s: Vector, block: Vector) -> Vector:
    """Fill each NaN from the value before it or, failing that, from the one just after."""
    rows, known = np.arange(len(times_s))[:, None], np.isfinite(block)
    before = np.maximum.accumulate(np.where(known, rows, 0), axis=0)
    after = np.minimum.accumulate(np.where(known, rows, len(times_s) - 1)[::-1], axis=0)[::-1]
    for source, reach_s in ((before, SPARSE_REACH_S), (after, SPARSE_REACH_S / 4)):
        near = np.abs(times_s[source] - times_s[:, None]) <= reach_s
        block = np.where(np.isnan(block) & near, np.take_along_axis(block, source, 0), block)
    return block
