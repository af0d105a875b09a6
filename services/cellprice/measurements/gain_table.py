"""Who hears whom, how loudly and where, as time passes."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cellprice.machine import Vector

MACRO_NAME = "macro"
NO_PATH_DB = -300.0
MAX_ROWS = 13_000_000

Pair = tuple[str, str]
"""A transmitter and a receiver."""


class Series(NamedTuple):
    """Each value holds until the next. The first time is 0."""

    times_s: Vector
    values: Vector

    def at(self, times_s: Vector) -> Vector:
        return self.values[np.searchsorted(self.times_s, times_s, side="right") - 1]

    def shares(self, period_s: float) -> Vector:
        """Of the time, for each value."""
        return np.diff(self.times_s, append=period_s) / period_s


@dataclass(frozen=True)
class GainTable:
    gains_db: dict[Pair, Series]
    known_db: dict[Pair, Series]
    """At the times of that pair's gains."""
    east_km: dict[str, Series]
    """By receiver."""
    north_km: dict[str, Series]
    period_s: float
    """It repeats after this."""

    @cached_property
    def cells(self) -> list[str]:
        return _in_order({sender for sender, _ in self.gains_db} - {MACRO_NAME})

    @cached_property
    def users(self) -> list[str]:
        return _in_order({receiver for _, receiver in self.gains_db} - set(self.cells))

    @cached_property
    def links(self) -> dict[str, list[str]]:
        """For each cell, the users that it ever reaches."""
        heard = {pair for pair, each in self.gains_db.items() if each.values.max() > NO_PATH_DB}
        return {cell: [u for u in self.users if (cell, u) in heard] for cell in self.cells}

    def places_km(self, receiver: str, times_s: Vector) -> Vector:
        """[time, 2]"""
        axes = self.east_km[receiver], self.north_km[receiver]
        return np.column_stack([each.at(times_s % self.period_s) for each in axes])

    def describe(self) -> str:
        values = np.concatenate([each.values for each in self.gains_db.values()])
        paths = values[values > NO_PATH_DB]
        moments = max(len(each.values) for each in self.gains_db.values())
        served = sum((MACRO_NAME, user) in self.gains_db for user in self.users)
        return (
            f"{len(self.cells)} cells, {len(self.users)} users, "
            f"{sum(map(len, self.links.values()))} links, "
            + (f"up to {moments:,} moments in {self.period_s:g} s" if moments > 1 else "still")
            + f"\n  {len(values):,} gains from {paths.min():.1f} to {paths.max():.1f} dB, median "
            f"{np.median(paths):.1f}; {1 - len(paths) / len(values):.0%} have no path"
            f"\n  the macro signal of {served} users, known gains of {len(self.known_db)} links, "
            f"places of {len(self.east_km)} receivers"
        )

    def as_csv(self) -> str:
        """Of a table that has every receiver's place."""
        writer = csv.writer(stream := io.StringIO(), lineterminator="\n")
        stream.write("time_s,transmitter,receiver,gain_db,known_db,east_km,north_km\n")
        for pair, (times_s, gains) in self.gains_db.items():
            known = self.known_db[pair].values if pair in self.known_db else [""] * len(gains)
            rows = zip(times_s, gains, known, self.places_km(pair[1], times_s), strict=True)
            writer.writerows([time, *pair, *levels, *place] for time, *levels, place in rows)
        return stream.getvalue()


def _in_order(names: Iterable[str]) -> list[str]:
    """s2 comes before s10, and the order of a file's rows changes nothing."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name))
