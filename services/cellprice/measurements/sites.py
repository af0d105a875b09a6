"""Site lists: GeoJSON, KML, OpenCelliD's, or any table with latitudes and longitudes."""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.files.documents import is_json, load
from cellprice.measurements.files.kml import placemarks
from cellprice.measurements.files.parts import read_file
from cellprice.measurements.files.source import Source
from cellprice.measurements.selection import Selection
from cellprice.measurements.tables import DataTable, parse_table
from cellprice.measurements.tables.groups import select_rows
from cellprice.measurements.tables.positions import positions
from cellprice.measurements.tables.records import json_table, records_table

MAX_LINES = 4_000_000

_FAR_KM = 50.0
"""A place so far from every site is a mistake, such as a longitude given first."""
_KM_A_DEGREE = 111.195
_ARRAYS = r"^geometry|lat(itude)?$|coord"
"""Of several arrays in JSON, that of the sites has such a key."""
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


def read_sites(
    path: Path,
    select: str | None = None,
    lat_column: str | None = None,
    lon_column: str | None = None,
) -> Sites:
    """A column that holds both coordinates is named as the one that comes first in it."""
    sites, notes = read_file(path, partial(_read, lat_column, lon_column), MAX_LINES, select)
    return replace(sites, notes=[*notes, *sites.notes])


def _read(
    lat_column: str | None, lon_column: str | None, source: Source, selection: Selection
) -> Sites:
    table = _table(source, selection)
    select_rows(table, None, selection)
    degrees, notes = positions(table, lat_column, lon_column), table.notes
    skipped = Counter({cause: len(lines) for cause, lines in table.skipped.items()})
    del table  # most of the memory
    known = np.isfinite(degrees).all(axis=1)
    no_fix = (degrees == 0).all(axis=1)
    skipped += Counter({"missing value": int((~known).sum()), "no fix (0, 0)": int(no_fix.sum())})
    degrees = degrees[known & ~no_fix]
    degrees = degrees[np.lexsort(degrees.T[::-1])]
    is_new = np.diff(degrees, axis=0, prepend=np.nan).any(axis=1)
    return Sites(degrees[is_new], len(degrees), skipped, notes)


def _table(source: Source, selection: Selection) -> DataTable:
    if not source.head:
        raise InputError("the file is empty")
    if is_json(source.head):
        return json_table(load(source), selection, _ARRAYS)
    if re.match(r"\s*<([?!]|[\w:]+( xmlns|>\s*(<|$)))", source.head[0]):
        return records_table(placemarks(source))
    table, names = parse_table(source.lines()), _OPENCELLID_NAMES.split()
    if not table.has_header and len(table.names) == len(names) and table.sample(0)[0] in _RADIOS:
        table.names, table.has_header = names, True
    return table
