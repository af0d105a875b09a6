"""What is sampled of a station's links, for all of them at once."""

import math
from collections.abc import Sequence

import numpy as np

from cellprice.machine import Vector
from cellprice.wire.endpoint import Endpoint, Moment

MEASURES = ("round_trip_ms", "staleness_slots", "silent_s", "received")
_STEPS_A_UNIT = 1024
"""Round trips are rounded to about a microsecond and silences to about a millisecond. More digits
would be noise, and would fill the record."""
_NEVER = (math.nan, math.nan)


class LinkMeasures:
    def __init__(self, endpoints: Sequence[Endpoint]) -> None:
        self._endpoints = endpoints
        self._echoes = np.zeros(len(endpoints))

    def sample(self, now: Moment, began: Moment) -> tuple[Vector, ...]:
        """In the order of ``MEASURES``. A round trip is given once, and is NaN until the next."""
        values: list[float] = []
        for each in self._endpoints:
            values += (
                each.echoes,
                each.round_trip_s or 0.0,
                (each.answered or _NEVER)[1],
                (each.heard or began)[0],
                each.received,
            )
        echoes, trip_s, answered, heard_s, received = np.array(values, float).reshape(-1, 5).T
        fresh, self._echoes = echoes != self._echoes, echoes
        return (
            np.where(fresh, rounded(trip_s * 1e3), math.nan),
            now.slot - answered,
            rounded(np.maximum(now.seconds - heard_s, 0.0)),
            received,
        )


def rounded(values: Vector) -> Vector:
    return np.rint(values * _STEPS_A_UNIT) / _STEPS_A_UNIT
