"""A scenario's table of gains, as the mean gains and traces of its links."""

import functools
from typing import NamedTuple

import numpy as np

from cellprice.machine import Vector
from cellprice.measurements.gain_table import MACRO_NAME, NO_PATH_DB, Pair, Series
from cellprice.radio.network import GainTrace
from cellprice.scenario.gains import linear, table_of
from cellprice.scenario.model import Gains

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
            floor = 1 + linear(macro.at(times_s) + gains.macro_dbm - gains.noise_dbm)
            own = linear(series.at(times_s) - gains.noise_dbm - 10 * np.log10(floor))
            levels.gains[sender, receiver] = level(Series(times_s, own))
        elif sender != MACRO_NAME:
            cross = linear(series.values - gains.noise_dbm)
            levels.gains[sender, receiver] = level(Series(series.times_s, cross))
            if known := table.known_db.get((sender, receiver)):
                believed = linear(known.values - gains.noise_dbm)
                levels.known[sender, receiver] = trace(known.times_s, believed / cross)
    return levels
