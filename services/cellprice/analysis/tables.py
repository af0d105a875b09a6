"""A record's series as tables with one row a time and name, for CSV files and for Python."""

import importlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellprice.analysis import links
from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.words import unknown_name

Columns = dict[str, NDArray[Any]]
Reader = Callable[[Record, Vector], Columns]
"""Gives the rows of these times of sampling."""

_MODULES = {
    "pricing": "cellprice.analysis.pricing.tables",
    "agents": "cellprice.analysis.agents.tables",
}
_VALUES_A_PIECE = 100_000


def readers(kind: str) -> dict[str, Reader]:
    return {**importlib.import_module(_MODULES[kind]).TABLES, "links": _links}


def pieces(folder: Path, name: str) -> Iterator[Columns]:
    """A row for each sample, and none in a gap. The record is opened for each piece,
    so that a slow download holds nothing up. An unknown name is refused at once."""
    with Record(folder) as record:
        known = readers(record.plan.kind)
        if name not in known:
            raise InputError(unknown_name("table", name, known))
        times_s = record.sampled_times_s()
        count = len(times_s) * len(record.plan.links) // _VALUES_A_PIECE + 1

    def read(piece: Vector) -> Columns:
        with Record(folder) as record:
            return known[name](record, piece)

    return map(read, np.array_split(times_s, count))


def long_form(
    times_s: Vector, labels: Mapping[str, Sequence[str]], values: Mapping[str, Vector]
) -> Columns:
    """From ``values[time, name]``, without the rows in which none is known."""
    rows, names = np.nonzero(np.any([np.isfinite(each) for each in values.values()], axis=0))
    return {
        "time_s": times_s[rows],
        **{key: np.array(each, dtype=object)[names] for key, each in labels.items()},
        **{key: each[rows, names] for key, each in values.items()},
    }


def recorded(field: str, label: str) -> Reader:
    """A field as the stations recorded it."""

    def read(record: Record, times_s: Vector) -> Columns:
        sources = record.sources.values()
        names = list(dict.fromkeys(n for each in sources for n in each.columns.get(field, ())))
        return long_form(times_s, {label: names}, {field: record.read(times_s).of(field, names)})

    return read


def _links(record: Record, times_s: Vector) -> Columns:
    plan, samples = record.plan, record.read(times_s)
    values = {
        "round_trip_ms": links.round_trips_ms(plan, samples),
        "asked_round_trip_ms": links.asked_round_trips_ms(plan, samples),
        "staleness_slots": links.staleness_slots(plan, samples),
    }
    return long_form(times_s, {"link": links.link_names(plan)}, values)
