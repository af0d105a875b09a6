"""A table of gains as one short text, since every station, checkpoint and record has the plan.

The text is base64 of zlib of a line of JSON, which names each series and gives its length, and then
all their times and values. Those are whole steps, as differences in 64 bits, ordered byte by byte.
"""

import base64
import functools
import json
import zlib
from typing import Any

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.gain_table import MAX_ROWS, GainTable, Series

_FORMAT = 1
_STEPS_A_SECOND = 1e6
_STEPS_A_UNIT = {"gains_db": 1e3, "known_db": 1e3, "east_km": 1e5, "north_km": 1e5}
_MOST_BYTES = 4 * 16 * MAX_ROWS


def pack(table: GainTable) -> str:
    """Series with the same times share one copy of them."""
    clocks: dict[bytes, int] = {}
    index, lengths, steps = [], [], []

    def add(values: Vector, scale: float) -> int:
        lengths.append(len(values))
        steps.append(np.diff(np.rint(values * scale).astype("<i8"), prepend=0))
        return len(steps) - 1

    for field, scale in _STEPS_A_UNIT.items():
        for key, (times_s, values) in sorted(getattr(table, field).items()):
            if (clock := times_s.tobytes()) not in clocks:
                clocks[clock] = add(times_s, _STEPS_A_SECOND)
            index.append([field, key, clocks[clock], add(values, scale)])
    head = {"format": _FORMAT, "period_s": table.period_s, "series": index, "lengths": lengths}
    planes = np.concatenate(steps).view(np.uint8).reshape(-1, 8).T.tobytes()
    return base64.b64encode(zlib.compress(json.dumps(head).encode() + b"\n" + planes, 3)).decode()


@functools.lru_cache(maxsize=2)
def unpack(text: str) -> GainTable:
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES)
        line, _, planes = data.partition(b"\n")
        head = json.loads(line)
        if head["format"] != _FORMAT:
            raise InputError("its table of gains was packed by a newer release")
        flat = np.frombuffer(planes, np.uint8).reshape(8, -1).T.copy().view("<i8").ravel()
        steps = np.split(flat, np.cumsum(head["lengths"]))
        clock = functools.cache(lambda place: np.cumsum(steps[place]) / _STEPS_A_SECOND)
        fields: dict[str, dict[Any, Series]] = {field: {} for field in _STEPS_A_UNIT}
        for field, key, times, values in head["series"]:
            series = Series(clock(times), np.cumsum(steps[values]) / _STEPS_A_UNIT[field])
            fields[field][key if isinstance(key, str) else tuple(key)] = series
        return GainTable(**fields, period_s=head["period_s"])
    except (ValueError, LookupError, TypeError, zlib.error):
        raise InputError("gains.packed is damaged; give the table's file instead") from None
