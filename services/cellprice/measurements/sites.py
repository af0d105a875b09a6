"""Site lists: OpenCelliD's, or any table with latitudes and longitudes."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cellprice.errors import InputError, at
from cellprice.machine import Vector
from cellprice.measurements.tables import DataTable, parse_table
from cellprice.measurements.text import read_text

_KM_A_DEGREE = 111.195
_AXES = {
    "longitude": (r"(?<![a-z])(lon|lng|longitude)(?![a-z])|^long($|[ (\[])", 180, "EW"),
    "latitude": (r"(?<![a-z])(lat|latitude)(?![a-z])", 90, "NS"),
}
_RADIOS = {"GSM", "UMTS", "LTE", "NR", "CDMA"}
_OPENCELLID_WIDTH, _OPENCELLID_COLUMNS = 14, [6, 7]


@dataclass(frozen=True)
class Sites:
    degrees: Vector
    """[site, 2]: the distinct longitudes and latitudes."""
    rows: int
    """How many rows gave a position. Several cells can share a mast."""
    skipped: Counter[str]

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
        return f"{self.rows} positions, {len(self.degrees)} distinct{skipped}"


def read_sites(path: Path) -> Sites:
    text = read_text(path, any_code_page=True)
    with at(path):
        table = parse_table(text)
        pairs = zip(_columns(table), _AXES, strict=True)
        degrees = np.column_stack([_degrees(table, column, axis) for column, axis in pairs])
    known = np.isfinite(degrees).all(axis=1)
    no_fix = (degrees == 0).all(axis=1)
    skipped = Counter({cause: len(lines) for cause, lines in table.skipped.items()})
    skipped += Counter({"missing value": int((~known).sum()), "no fix (0, 0)": int(no_fix.sum())})
    degrees = degrees[known & ~no_fix]
    return Sites(np.unique(degrees, axis=0), len(degrees), skipped)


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
    if len(table.names) == _OPENCELLID_WIDTH and table.rows[0].fields[0] in _RADIOS:
        return _OPENCELLID_COLUMNS
    if len(table.names) == 2:
        wide = [c for c in (0, 1) if any(abs(value or 0) > 90 for value in table.numbers(c))]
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
    degrees = np.array(table.numbers(column, signs | {"°": 1.0}), dtype=float)
    for index in np.flatnonzero(abs(degrees) > limit):
        raise table.error(table.rows[index], column, f"is not a {axis}, from -{limit} to {limit}")
    return degrees
