"""Which columns of a table hold its positions, and the degrees in them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.coordinates import angle, pair
from cellprice.measurements.tables.fields import is_position
from cellprice.measurements.tables.table import DataTable

_LIMITS = {"lon": 180, "lat": 90}
_NAMES = {
    "lon": r"longt?itud(ine|e)?|l(ä|ae)nge(ngrad)?|long?|lng|долгота|经度|経度|경도",
    "lat": r"latt?itud(ine|e)?|breite(ngrad)?|lat|широта|纬度|緯度|위도",
}
_HINT = "name the columns with --lat-column and --lon-column"
_HAS_DIGITS = re.compile(r"^(?!#|.*(polygon|linestring)).*\d", re.I)
_LOOKED_AT = 20
_MOST_SPOILT = 0.01
"""A register has a few mistyped rows. More of them mean that the column holds something else."""


def positions(table: DataTable, latitude: str | None, longitude: str | None) -> Vector:
    """[row, 2]: longitudes and latitudes, and NaN for a row without them."""
    named = {"lon": longitude, "lat": latitude}
    given = {axis: table.named(name) for axis, name in named.items() if name}
    for axis, column in given.items():
        if any(map(pair, _examples(table, column))) and set(given.values()) == {column}:
            return _from_one(table, column, axis if len(given) == 1 else None)
    if len(set(given.values())) < len(given):
        raise InputError("the latitude and the longitude cannot be the same numbers")
    if not given and (shapes := _points(table, table.find("^geometry$"))):
        return _from_one(table, shapes[0], None)
    if len(columns := _two_columns(table, given)) == 2:
        return np.column_stack([_degrees(table, columns[axis], axis) for axis in _LIMITS])
    if not given and (found := _points(table, list(range(len(table.names))))):
        places = np.array([_from_one(table, column, None) for column in found])
        if (abs(places - places[0]) > 0.001).any():  # more than rounding
            raise InputError(f"{table.listed(found)} hold different positions; {_HINT}")
        table.notes.append(f"positions from column {table.listed(found[:1])}")
        return np.asarray(places[0])
    if not table.has_header:
        raise InputError(f"the latitude cannot be told from the longitude; add a header or {_HINT}")
    raise InputError(
        f"one column must be named lon and one lat, in degrees; or {_HINT}, of {table.listed()}"
    )


def _examples(table: DataTable, column: int) -> list[str]:
    return list(islice(filter(_HAS_DIGITS.match, table.fields(column)), _LOOKED_AT))


def _points(table: DataTable, columns: list[int]) -> list[int]:
    """Those that hold both coordinates: the ones that say which is which, if any do."""
    stated, bare = [], []
    for column in columns:
        examples = _examples(table, column)
        found = [each for each in map(pair, examples) if each and abs(each[0].degrees) <= 180]
        if found and found[0][0].axis:
            stated.append(column)
        elif 2 * len(found) > len(examples):
            bare.append(column)
    return stated or bare


def _two_columns(table: DataTable, given: dict[str, int]) -> dict[str, list[int]]:
    """By their names or, failing those, their contents. An axis that is not found is left out."""
    east, north = (_by_rest_of_name(table, axis) for axis in _LIMITS)
    alike = [""] if "" in east and "" in north else [rest for rest in east if rest in north]
    columns = {axis: [column] for axis, column in given.items()}
    for axis, named in zip(_LIMITS, (east, north), strict=True):
        found = [named[rest] for rest in alike] or [[each] for each in _holding(table, axis)]
        if axis not in columns and len(found) == 1:
            columns[axis] = found[0]
            if alike != [""]:
                table.notes.append(f"{axis} from column {table.listed(found[0])}")
    if not (columns or table.has_header) and len(table.names) == 2:
        wide = [column for column in (0, 1) if (abs(table.numbers(column)) > 90).any()]
        return {"lon": wide, "lat": [1 - wide[0]]} if len(wide) == 1 else {}
    return columns


def _by_rest_of_name(table: DataTable, axis: str) -> dict[str, list[int]]:
    """Sitelat is under "site". Degrees, minutes, seconds and the side in a row count as one."""
    found: dict[str, list[int]] = {}
    run: list[int] = []
    for column in table.find(_NAMES[axis]):
        run = [*run, column] if run and run[-1] == column - 1 else [column]
        if len(run) > 1 and set() < set(table.sample(column)) - {""} <= set("NSEW"):
            return {"": run}
        rest = re.sub(rf"{_NAMES[axis]}|[\W_]", "", table.names[column], flags=re.I)
        found.setdefault(rest.lower(), [column])
    return found


def _holding(table: DataTable, axis: str) -> list[int]:
    """The columns that have the axis as a word of their name, or else its sides in their fields."""

    def has_sides(column: int) -> bool:
        examples = _examples(table, column)
        found = [angle(each) for each in examples if is_position(each)]
        return 2 * sum(each.axis == axis for each in found if each) > len(examples)

    named = table.find(rf"(?<![a-z])(?!long[ _][a-z]{{3}})({_NAMES[axis]})(?![a-z])")
    single = [column for column in named if not any(map(pair, _examples(table, column)))]
    return single or list(filter(has_sides, range(len(table.names))))


def _degrees(table: DataTable, columns: list[int], axis: str) -> Vector:
    def read(field: str) -> float:
        with suppress(ValueError):
            return float(field.replace(",", "."))
        if found := angle(field):
            return found.degrees if found.axis in ("", axis) else math.inf
        return math.inf if _HAS_DIGITS.match(field) else math.nan

    try:
        degrees = np.fromiter(map(float, _joined(table, columns)), float)
    except ValueError:
        degrees = np.fromiter(map(read, _joined(table, columns)), float)
    return _checked(table, columns[0], degrees, axis)


def _joined(table: DataTable, columns: list[int]) -> Iterator[str]:
    return map(" ".join, zip(*map(table.fields, columns), strict=True))


def _from_one(table: DataTable, column: int, first: str | None) -> Vector:
    """``first`` is the axis that comes first where a field does not say."""
    degrees, is_bare = np.full((len(table.lines), 2), np.nan), np.zeros(len(table.lines), bool)
    for row, field in enumerate(table.fields(column)):
        if found := pair(field):
            ordered = found[::-1] if found[0].axis == "lat" else found
            degrees[row], is_bare[row] = [each.degrees for each in ordered], not found[0].axis
        elif _HAS_DIGITS.match(field):
            degrees[row] = math.inf
    if is_bare.any() and (first or _first_axis(table, column, degrees[is_bare])) == "lat":
        degrees[is_bare] = degrees[is_bare, ::-1]
    axes = zip(degrees.T, _LIMITS, strict=True)
    return np.column_stack([_checked(table, column, each, axis) for each, axis in axes])


def _first_axis(table: DataTable, column: int, degrees: Vector) -> str:
    name = table.names[column]
    east, north = (re.search(words, name, re.I) for words in _NAMES.values())
    wide = (abs(degrees) > 90).mean(axis=0) > _MOST_SPOILT
    if wide[0] != wide[1]:
        return "lon" if wide[0] else "lat"
    if east and north:
        return "lon" if east.start() < north.start() else "lat"
    raise InputError(
        f"column {name[:40]} does not say which coordinate comes first; "
        "name it with --lat-column if the latitude does, or else with --lon-column"
    )


def _checked(table: DataTable, column: int, degrees: Vector, axis: str) -> Vector:
    limit, word = _LIMITS[axis], "latitude" if axis == "lat" else "longitude"
    spoilt = np.flatnonzero(abs(degrees) > limit)
    if len(spoilt):
        error = table.error(int(spoilt[0]), column, f"is not a {word}, from -{limit} to {limit}")
        if len(spoilt) > _MOST_SPOILT * np.count_nonzero(~np.isnan(degrees)):
            raise InputError(f"{error}; give degrees (WGS 84), or {_HINT}")
        table.notes.append(f"{error}, so {len(spoilt)} such rows count as missing")
        degrees[spoilt] = np.nan
    return degrees
