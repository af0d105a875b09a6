"""Latitudes and longitudes, in the spellings of maps, registers and databases."""

import re
from typing import NamedTuple

_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e-\d+)?"
_POINT = re.compile(  # well-known text, KML or GeoJSON, with any height
    rf"(?:point[ zm]*|coordinates\W\W ?)[(\[ ]+({_NUMBER})[, ]+({_NUMBER})(?:[, ]+{_NUMBER})* ?"
    r"[)\]]+(?![)\]]|, ?[-\d(\[])",
    re.I,
)
_KEYED = [
    re.compile(rf"\b(?:{key})['\"]? ?[:=] ?['\"]?({_NUMBER})(?= ?(['\",;)}}]|l|$))(?!,\d)", re.I)
    for key in ("lon|lng|long|longitude", "lat|latitude")
]
_MARK = r"(?:[^\w.,;+/]|deg|[dms])"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?)((?:\d+{_MARK}{{1,4}}){{0,2}}\d+(?:[.,]\d+)?){_MARK}{{0,4}}([NSEW]?)", re.A
)
_SIDE_AS_MARK = re.compile(r"(\d+)([NSEW]) ?(\d+\D.*)")
_LONGEST_ANGLE, _LONGEST_PAIR = 40, 300


class Angle(NamedTuple):
    degrees: float
    axis: str
    """lat or lon, if the text says which."""


def angle(text: str) -> Angle | None:
    """From 52.37, 52,37 N, N52 22.2, 52°22'12.7"N, 52-22-12.7N or 52N22'12"."""
    if len(text) > _LONGEST_ANGLE:
        return None
    if inner := _SIDE_AS_MARK.fullmatch(text):
        text = f"{inner[2]}{inner[1]} {inner[3]}"
    if not (found := _ANGLE.fullmatch(text)):
        return None
    before, sign, digits, after = found.groups()
    parts = [float(part) for part in re.findall(r"[\d.]+", digits.replace(",", "."), re.A)]
    side = before + after
    if len(side) > 1 or max(parts[1:], default=0) > 60 or (sign == "-" and side in ("N", "E")):
        return None
    if text.endswith("-") or (text.endswith("s") and len(parts) < 3):  # a sign or a side?
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    axis = "" if not side else "lat" if side in "NS" else "lon"
    return Angle(-degrees if sign == "-" or side in ("S", "W") else degrees, axis)


def pair(text: str) -> tuple[Angle, Angle] | None:
    """Both coordinates from one field, in their order there."""
    if len(text) > _LONGEST_PAIR or angle(text):
        return None
    if point := _POINT.search(text):
        return Angle(float(point[1]), "lon"), Angle(float(point[2]), "lat")
    if (east := _KEYED[0].search(text)) and (north := _KEYED[1].search(text)):
        return Angle(float(east[1]), "lon"), Angle(float(north[1]), "lat")
    text, readings = text.strip("()[] "), []
    for gap in re.finditer(r"[,;/ ]+|(?<=[NS])(?=\d)", text):
        halves = text[: gap.start()], text[gap.end() :]
        first, second = map(angle, halves)
        if first and second:
            is_plain = not any(re.fullmatch(r"[-+]?\d+( .*)?", half) for half in halves)
            axes = {first.axis, second.axis}
            if axes == {"lat", "lon"} or (axes == {""} and is_plain):
                readings.append((first, second))
    return readings[0] if len(set(readings)) == 1 else None
