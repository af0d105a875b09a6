"""A measured trace, from a file of any format that is known."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellprice.errors import InputError
from cellprice.measurements.files.parts import read_file
from cellprice.measurements.files.source import SHORTEN, Source
from cellprice.measurements.formats import FORMATS
from cellprice.measurements.measured import DELAY, GAIN, MAX_SAMPLES, Measured, Wanted
from cellprice.measurements.selection import Selection
from cellprice.units import MAX_DURATION_S

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def assumptions_told(tell: Callable[[str], None]) -> Iterator[None]:
    """Within it, ``tell`` is given what was assumed about each trace that is read."""
    token = _listener.set(tell)
    try:
        yield
    finally:
        _listener.reset(token)


def tell_assumptions(text: str) -> None:
    if tell := _listener.get():
        tell(text)


def read_trace(
    path: Path,
    column: str | None = None,
    unit: str | None = None,
    pattern: str = f"{DELAY}|{GAIN}",
    select: str | None = None,
) -> Measured:
    """A log of probes, or a table's column: the named one, or the one that fits ``pattern``."""

    def read(source: Source, selection: Selection) -> Measured:
        with np.errstate(over="ignore", invalid="ignore"):  # absurd times are refused below
            return _checked(_read(source, Wanted(column, unit, pattern, selection)))

    measured, notes = read_file(path, read, MAX_SAMPLES, select)
    measured = replace(measured, notes=[*notes, *measured.notes])
    tell_assumptions(f"{path}: {measured.describe()}")
    return measured


def _read(source: Source, wanted: Wanted) -> Measured:
    if not source.head:
        raise InputError("the file is empty")
    found = next(each for each in FORMATS if each.recognises(source.head))
    if found.HAS_COLUMNS:
        return found.read(source, wanted)
    if wanted.column is None:
        measured = found.read(source, wanted)
        if wanted.unit not in (None, "ms"):
            measured.notes.append(f"the file states its unit, so {wanted.unit} is not used")
        return measured
    table = next(each for each in FORMATS if each.HAS_COLUMNS and each.recognises(source.head))
    try:
        return table.read(source, wanted)
    except InputError as error:
        raise InputError(f"{error}; it looks like a log of probes, so give no column") from None


def _checked(measured: Measured) -> Measured:
    valid = measured.valid
    if not valid:
        causes = "".join(f"; {count} rows: {why}" for why, count in measured.skipped.items())
        raise InputError(f"{measured.column} holds no valid value{causes}")
    if len(measured.values) > MAX_SAMPLES:
        raise InputError(f"more than {MAX_SAMPLES:,} samples; {SHORTEN}")
    if measured.times_ms != sorted(measured.times_ms):
        raise InputError("its times go backwards")
    if not max(measured.times_ms[-1], max(valid)) <= MAX_DURATION_S * 1e3:
        raise InputError(f"it spans more than a year, by {measured.timing}")
    return measured
