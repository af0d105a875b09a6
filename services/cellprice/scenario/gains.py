"""A scenario's table of gains, as the mean gains and traces of its links."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellprice.files import locate
from cellprice.machine import Vector
from cellprice.measurements.gain_table import MACRO_NAME, NO_PATH_DB, GainTable, Pair, Series
from cellprice.measurements.gains import read_gains
from cellprice.measurements.traces import tell_assumptions
from cellprice.radio.network import GainTrace
from cellprice.scenario.model import Gains, User
from cellprice.scenario.packed_gains import pack, unpack
from cellprice.scenario.streets import draw_streets

_FAINTEST = 1e-9
"""Of the noise. It stands for no path, since a slot divides by its gains."""
_EARLY_S = 1e-9
"""A row holds from its own slot, however that slot's time was rounded."""
_NO_PATH = Series(np.zeros(1), np.full(1, NO_PATH_DB))


class Level(NamedTuple):
    """A gain is its mean times its trace, if it has one."""

    mean: float
    trace: GainTrace | None = None


class Levels(NamedTuple):
    gains: dict[Pair, Level]
    """For each mW, over the noise and, at a cell's own user, the macro interference."""
    known: dict[Pair, GainTrace]
    """What the cell believes, over the truth."""


def with_table(gains: Gains, folder: Path) -> Gains:
    """With its file read in, or its streets drawn."""
    if gains.packed:
        return gains
    notes: list[str] = []
    if gains.streets:
        table = draw_streets(gains.streets)
    else:
        table, notes = read_gains(locate(gains.file or "", folder), gains.select)
    lines = [f"{gains.file or 'streets'}: {table.describe()}", *(f"note: {each}" for each in notes)]
    tell_assumptions("\n  ".join(lines))
    return gains.model_copy(update={"packed": pack(table)})


def table_of(gains: Gains) -> GainTable:
    return unpack(gains.packed or "")


def signal_of(gains: Gains, user: str) -> Series | None:
    """The macro signal over the noise, if the table gives it."""
    found = table_of(gains).gains_db.get((MACRO_NAME, user))
    return found and Series(
        found.times_s, _linear(found.values + gains.macro_dbm - gains.noise_dbm)
    )


def with_signal(user: User, gains: Gains) -> User:
    """Unless it has a signal_db, that is the median over time of its macro signal."""
    if "signal_db" in user.model_fields_set or not (signal := signal_of(gains, user.name)):
        return user
    order = np.argsort(signal.values)
    passed = np.cumsum(signal.shares(table_of(gains).period_s)[order])
    median = signal.values[order[np.searchsorted(passed, 0.5 + 1e-9)]]
    return user.model_copy(update={"signal_db": round(10 * float(np.log10(median)), 2)})


@functools.lru_cache(maxsize=2)
def levels_of(gains: Gains | None) -> Levels:
    levels = Levels({}, {})
    if gains is None:
        return levels
    table = table_of(gains)

    def trace(times_s: Vector, factors: Vector) -> GainTrace:
        return GainTrace(times_s, factors, table.period_s, _EARLY_S)

    def level(series: Series) -> Level:
        if not np.ptp(series.values):
            return Level(float(series.values[0]))
        mean = float(series.shares(table.period_s) @ series.values)
        return Level(mean, trace(series.times_s, series.values / mean))

    for (sender, receiver), series in table.gains_db.items():
        if sender == receiver:
            macro = table.gains_db.get((MACRO_NAME, receiver), _NO_PATH)
            times_s = np.union1d(series.times_s, macro.times_s)
            floor = 1 + _linear(macro.at(times_s) + gains.macro_dbm - gains.noise_dbm)
            own = _linear(series.at(times_s) - gains.noise_dbm - 10 * np.log10(floor))
            levels.gains[sender, receiver] = level(Series(times_s, own))
        elif sender != MACRO_NAME:
            cross = _linear(series.values - gains.noise_dbm)
            levels.gains[sender, receiver] = level(Series(series.times_s, cross))
            if known := table.known_db.get((sender, receiver)):
                believed = _linear(known.values - gains.noise_dbm)
                levels.known[sender, receiver] = trace(known.times_s, believed / cross)
    return levels


def _linear(decibels: Vector) -> Vector:
    return np.maximum(10 ** (decibels / 10), _FAINTEST)
