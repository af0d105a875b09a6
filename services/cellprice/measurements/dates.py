"""Dates and times of day, in the spellings of loggers and spreadsheets."""

import re
from array import array
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector

_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d\d?):(\d\d(?:\.\d+)?) ?([ap]m)?", re.I)
_NUMERIC_DAY = re.compile(r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})(?!\d)\.?,?[ _T]*(.*)")
_SECONDS = re.compile(
    r"([^:]*\d:\d\d:|\d{4}[-/.]\d\d[-/.]\d\d[ _T]\d\d[-.]\d\d[-.]|\d{8}[T_]?\d{4})"
    r"([0-5]\d)(?:[.,](\d+))?(?![\d:])(.*)"
)
_DAY_MS = 86_400e3
_SHORT_STEP_MS = 3600e3
"""Mistaking the day for the month moves a step by far more."""
_ORDERS = ("dmy", "mdy", "ymd")
_LONGEST_STAMP = 64


def read_dates(stamps: Sequence[str], lines: Sequence[int]) -> Vector:
    """Milliseconds since the first. The order of day and month need not be known where it changes
    no interval, or where only one order keeps the rows sorted or without a leap of weeks."""
    if not stamps:
        return np.empty(0)
    if all(_CLOCK.fullmatch(stamp.replace(",", ".")) for stamp in stamps):
        return read_clocks(stamps)
    minutes, minute_of, within_us = _by_minute(stamps)
    day = _NUMERIC_DAY.match(stamps[0])
    orders = ("ymd",) if not day or len(day[1]) > 2 else _ORDERS[: 2 if len(day[3]) > 2 else 3]
    readings, problems = [], []
    for order in orders:
        moments = []
        for text, row in minutes.items():
            if (moment := _moment(text, order)) is None:
                problems.append(f"line {lines[row]}: {stamps[row][:40]!r} is not a date or a time")
                break
            moments.append(moment)
        else:
            starts_us = [(each - moments[0]) // timedelta(microseconds=1) for each in moments]
            times_us = np.array(starts_us)[minute_of] + within_us
            readings.append((times_us - times_us[0]) / 1e6 * 1e3)
    if not readings:
        raise InputError(problems[0])
    readings = [each for each in readings if _is_sorted(each)] or readings[:1]
    shortest = min(readings, key=np.ptp)
    for reading in readings:
        differs = abs(np.diff(reading) - np.diff(shortest)) > _SHORT_STEP_MS
        if (abs(np.diff(shortest))[differs] > _SHORT_STEP_MS).any():
            raise InputError(
                f"line {lines[0]}: {stamps[0][:40]!r} may have its day or its month first; "
                "write dates as 2024-01-31"
            )
    return np.asarray(shortest)


def read_clocks(stamps: Sequence[str]) -> Vector:
    """Milliseconds since the first time of day. A step of more than half a day is taken to be the
    shorter one, across midnight."""
    clocks = (_CLOCK.fullmatch(stamp.replace(",", ".")) for stamp in stamps)
    steps = np.diff(np.fromiter((_clock_ms(clock) for clock in clocks if clock), float))
    steps = (steps + _DAY_MS / 2) % _DAY_MS - _DAY_MS / 2
    return np.concatenate([[0.0], np.cumsum(steps.round(6)).round(3)])


def _by_minute(stamps: Sequence[str]) -> tuple[dict[str, int], Sequence[int], Sequence[int]]:
    """Parsing a date is slow, so it is done once a minute. Gives the first row of each minute, and
    for each row the place of its minute and the microseconds since."""
    first_rows: dict[str, int] = {}
    places: dict[str, int] = {}
    minute_of, within_us = array("q"), array("q")
    for row, stamp in enumerate(stamps):
        minute, microseconds = stamp[:_LONGEST_STAMP], 0
        if found := _SECONDS.fullmatch(minute):
            start, seconds, fraction, end = found.groups("")
            minute, microseconds = f"{start}00{end}", int(seconds + fraction[:6].ljust(6, "0"))
        if minute not in places:
            places[minute], first_rows[minute] = len(places), row
        minute_of.append(places[minute])
        within_us.append(microseconds)
    return first_rows, minute_of, within_us


def _is_sorted(times_ms: Vector) -> bool:
    """Rising or falling, but for short steps."""
    steps = np.diff(times_ms)
    return bool((steps > -_SHORT_STEP_MS).all() or (steps < _SHORT_STEP_MS).all())


def _clock_ms(clock: re.Match[str]) -> float:
    hours, minutes, seconds = int(clock[1] or 0), int(clock[2]), float(clock[3])
    if clock[1] is None and "." not in clock[3]:  # 10:30, where 10:30.5 is minutes and seconds
        hours, minutes, seconds = minutes, int(seconds), 0.0
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4].lower() == "pm")
    return (hours * 3600 + minutes * 60 + seconds) * 1e3


def _moment(text: str, order: str) -> datetime | None:
    from dateutil import parser  # slow to import, and seldom needed

    plain = text = re.sub(r"(:\d\d),(\d)", r"\1.\2", text)
    try:
        if day := _NUMERIC_DAY.match(text):
            part = dict(zip(order, map(int, day.groups()[:3]), strict=True))
            date = datetime(part["y"] + 2000 * (part["y"] < 100), part["m"], part["d"]).date()
            clock = re.sub(r"^(\d\d?)[-.](\d\d)[-.](\d\d)", r"\1:\2:\3", day[4])
            plain = f"{date} {clock}".strip()
        try:
            moment = datetime.fromisoformat(re.sub(r"^(\d{8})_?(\d{6})$", r"\1T\2", plain))
        except ValueError:
            if not re.search(r"\d\D+\d", plain):
                raise
            moment = parser.parse(plain, tzinfos=lambda _, offset: offset or 0)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, ArithmeticError):
        return None
