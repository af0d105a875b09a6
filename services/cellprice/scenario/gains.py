"""A scenario's table of gains, and the macro signals that it gives."""

from pathlib import Path

import numpy as np

from cellprice.files import locate
from cellprice.machine import Vector
from cellprice.measurements.gain_table import MACRO_NAME, GainTable, Series
from cellprice.measurements.gains import read_gains
from cellprice.measurements.traces import tell_assumptions
from cellprice.scenario.model import Gains, User
from cellprice.scenario.packed_gains import pack, unpack
from cellprice.scenario.streets import draw_streets

_FAINTEST = 1e-9
"""Of the noise. It stands for no path, since a slot divides by its gains."""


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
    return found and Series(found.times_s, linear(found.values + gains.macro_dbm - gains.noise_dbm))


def with_signal(user: User, gains: Gains) -> User:
    """Unless it has a signal_db, that is the median over time of its macro signal."""
    if "signal_db" in user.model_fields_set or not (signal := signal_of(gains, user.name)):
        return user
    order = np.argsort(signal.values)
    passed = np.cumsum(signal.shares(table_of(gains).period_s)[order])
    median = signal.values[order[np.searchsorted(passed, 0.5 + 1e-9)]]
    return user.model_copy(update={"signal_db": round(10 * float(np.log10(median)), 2)})


def linear(decibels: Vector) -> Vector:
    return np.maximum(10 ** (decibels / 10), _FAINTEST)
