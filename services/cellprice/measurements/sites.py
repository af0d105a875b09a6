"""Site lists: OpenCelliD's, or any table with latitudes and longitudes."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.files.parts import read_file
from cellprice.measurements.files.source import Source
from cellprice.measurements.selection import Selection
from cellprice.measurements.tables import DataTable, parse_table
from cellprice.measurements.tables.groups import select_rows

MAX_LINES = 4_000_000

_FAR_KM = 50.0
"""A place so far from every site is a mistake, such as a longitude given first."""
_KM_A_DEGREE = 111.195
_AXES = {
    "longitude": (r"(?<![a-z])(lon|lng|longitude)(?![a-z])|^long($|[ (\[])", 180, "EW"),
    "latitude": (r"(?<![a-z])(lat|latitude)(?![a-z])", 90, "NS"),
}
_RADIOS = {"GSM", "UMTS", "LTE", "NR", "CDMA"}
_OPENCELLID_NAMES = (
    "radio mcc net area cell unit lon lat range samples changeable created updated averageSignal"
)


class Place(NamedTuple):
    latitude: float
    longitude: float


def read_place(text: str) -> Place:
    with suppress(ValueError):
        latitude, longitude = map(float, text.split(","))
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return Place(latitude, longitude)
    raise InputError(f"{text!r} is not a latitude and a longitude in degrees, as 48.14,11.58")


@dataclass(frozen=True)
class Sites:
    degrees: Vector
    """[site, 2]: the distinct longitudes and latitudes."""
    rows: int
    """How many rows gave a position. Several cells can share a mast."""
    skipped: Counter[str]
    notes: list[str] = field(default_factory=list)

    def around(self, place: Place, count: int, radius_km: float | None = None) -> "Sites":
        """The ``count`` sites nearest to a place, which must lie within the radius."""
        distances_km = self._distances_km(*place)
        where = f"latitude {place.latitude:g}, longitude {place.longitude:g}"
        reach_km, needed = (_FAR_KM, 1) if radius_km is None else (radius_km, count)
        if (inside := int((distances_km <= reach_km).sum())) < needed:
            raise InputError(
                f"{inside} sites are within {reach_km:g} km of {where}, for {count} cells; "
                f"the nearest is {distances_km.min(initial=math.inf):.3g} km away"
            )
        nearest = np.argsort(distances_km, kind="stable")[:count]
        note = (
            f"the {len(nearest)} nearest to {where} lie within {distances_km[nearest[-1]]:.3g} km"
        )
        return replace(self, degrees=self.degrees[nearest], notes=[*self.notes, note])

    def _distances_km(self, latitude: float, longitude: float) -> Vector:
        """Along great circles, by the haversine formula."""
        east, north = np.radians(self.degrees - [longitude, latitude]).T
        widths = math.cos(math.radians(latitude)) * np.cos(np.radians(self.degrees[:, 1]))
        haversine = np.sin(north / 2) ** 2 + widths * np.sin(east / 2) ** 2
        return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(haversine.clip(0, 1)))) * _KM_A_DEGREE)

    def nearest_km(self, count: int) -> Vector:
        """[count, 2]: the sites around the most central one, east and north of their mean."""
        if len(self.degrees) < count:
            raise InputError(f"only {len(self.degrees)} distinct sites for {count} cells")
        degrees = self.degrees.copy()
        degrees[:, 0] = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180  # over the date line
        centre = degrees[np.hypot(*(degrees - np.median(degrees, axis=0)).T).argmin()]
        km = (degrees - centre) * _KM_A_DEGREE * [math.cos(math.radians(centre[1])), 1]
        chosen = km[np.argsort(np.hypot(*km.T), kind="stable")[:count]]
        return np.asarray(chosen - chosen.mean(axis=0))

    def describe(self) -> str:
        skipped = "".join(f"; skipped {count}: {cause}" for cause, count in self.skipped.items())
        counts = f"{self.rows} positions, {len(self.degrees)} distinct{skipped}"
        return "; ".join([counts, *self.notes])


def read_sites(path: Path, select: str | None = None) -> Sites:
    sites, notes = read_file(path, _read, MAX_LINES, select)
    return replace(sites, notes=notes)


def _read(source: Source, selection: Selection) -> Sites:
    table = parse_table(source.lines())
    if not table.has_header and _is_opencellid(table):
        table.names = _OPENCELLID_NAMES.split()
        table.has_header = True
    select_rows(table, None, selection)
    pairs = zip(_columns(table), _AXES, strict=True)
    degrees = np.column_stack([_degrees(table, column, axis) for column, axis in pairs])
    skipped = Counter({cause: len(lines) for cause, lines in table.skipped.items()})
    del table  # most of the memory
    known = np.isfinite(degrees).all(axis=1)
    no_fix = (degrees == 0).all(axis=1)
    skipped += Counter({"missing value": int((~known).sum()), "no fix (0, 0)": int(no_fix.sum())})
    degrees = degrees[known & ~no_fix]
    degrees = degrees[np.lexsort(degrees.T[::-1])]
    is_new = np.diff(degrees, axis=0, prepend=np.nan).any(axis=1)
    return Sites(degrees[is_new], len(degrees), skipped)


def _is_opencellid(table: DataTable) -> bool:
    return len(table.names) == len(_OPENCELLID_NAMES.split()) and table.sample(0)[0] in _RADIOS


def _columns(table: DataTable) -> list[int]:
    """Those of the longitude and the latitude."""
    if not table.has_header:
        return _unnamed_columns(table)
    columns = []
    for axis, (pattern, _, _) in _AXES.items():
        found = table.find(pattern)
        if len(found) != 1:
            raise InputError(
                f"exactly one column must be named {axis[:3]} or {axis}; "
                f"there are {table.listed(found)}"
            )
        columns += found
    return columns


def _unnamed_columns(table: DataTable) -> list[int]:
    if len(table.names) == 2:
        wide = [c for c in (0, 1) if (abs(table.numbers(c)) > 90).any()]
        if len(wide) == 1:
            return [wide[0], 1 - wide[0]]
    raise InputError("the latitude cannot be told from the longitude; add a header with lat, lon")


def _degrees(table: DataTable, column: int, axis: str) -> Vector:
    _, limit, sides = _AXES[axis]
    signs = {
        prefix + side: sign
        for prefix in ("", "°", "° ")
        for side, sign in zip(sides, (1.0, -1.0), strict=True)
    }
    degrees = table.numbers(column, signs | {"°": 1.0})
    for index in np.flatnonzero(abs(degrees) > limit):
        raise table.error(int(index), column, f"is not a {axis}, from -{limit} to {limit}")
    return degrees
