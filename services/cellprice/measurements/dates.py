"""Dates and times of day, in the spellings of loggers and spreadsheets."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import pairwise

from cellprice.errors import InputError

_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d\d?):(\d\d(?:\.\d+)?) ?([ap]m)?", re.I)
_NUMERIC_DAY = re.compile(r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})(?!\d)\.?,?[ _T]*(.*)")
_DAY_MS = 86_400e3
_ORDERS = ("dmy", "mdy", "ymd")


def read_dates(stamps: Mapping[int, str]) -> list[float]:
    """Milliseconds since the first, for stamps given by line. The order of day and month need
    not be known where it changes no interval, or where only one order keeps the rows sorted."""
    if not stamps:
        return []
    texts = {line: re.sub(r"(:\d\d),(\d)", r"\1.\2", text[:64]) for line, text in stamps.items()}
    line, first = next(iter(texts.items()))
    clocks = [_CLOCK.fullmatch(text) for text in texts.values()]
    if all(clocks):
        return _past_midnight([_clock_ms(clock) for clock in clocks if clock])
    day = _NUMERIC_DAY.match(first)
    orders = ("ymd",) if not day or len(day[1]) > 2 else _ORDERS[: 2 if len(day[3]) > 2 else 3]
    readings, problems = [], []
    for order in orders:
        try:
            moments = [_moment(line, text, order) for line, text in texts.items()]
        except InputError as error:
            problems.append(error)
        else:
            readings.append([(each - moments[0]).total_seconds() * 1e3 for each in moments])
    if not readings:
        raise problems[0]
    readings = [r for r in readings if r in (sorted(r), sorted(r, reverse=True))] or readings[:1]
    if any(reading != readings[0] for reading in readings):
        raise InputError(
            f"line {line}: {first!r} may have its day or its month first; write dates as 2024-01-31"
        )
    return readings[0]


def _clock_ms(clock: re.Match[str]) -> float:
    hours, minutes, seconds = int(clock[1] or 0), int(clock[2]), float(clock[3])
    if clock[1] is None and "." not in clock[3]:  # 10:30, where 10:30.5 is minutes and seconds
        hours, minutes, seconds = minutes, int(seconds), 0.0
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4].lower() == "pm")
    return (hours * 3600 + minutes * 60 + seconds) * 1e3


def _past_midnight(clocks_ms: list[float]) -> list[float]:
    """A step of more than half a day is taken to be the shorter one, across midnight."""
    times = [0.0]
    for before, after in pairwise(clocks_ms):
        times.append(round(times[-1] + (after - before + _DAY_MS / 2) % _DAY_MS - _DAY_MS / 2, 3))
    return times


def _moment(line: int, text: str, order: str) -> datetime:
    from dateutil import parser  # slow to import, and seldom needed

    plain = text
    try:
        if day := _NUMERIC_DAY.match(text):
            part = dict(zip(order, map(int, day.groups()[:3]), strict=True))
            date = datetime(part["y"] + 2000 * (part["y"] < 100), part["m"], part["d"]).date()
            clock = re.sub(r"^(\d\d?)[-.](\d\d)[-.](\d\d)", r"\1:\2:\3", day[4])
            plain = f"{date} {clock}".strip()
        try:
            moment = datetime.fromisoformat(re.sub(r"^(\d{8})(\d{6})$", r"\1T\2", plain))
        except ValueError:
            if not re.search(r"\d\D+\d", plain):
                raise
            moment = parser.parse(plain, tzinfos=lambda _, offset: offset or 0)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, ArithmeticError):
        raise InputError(f"line {line}: {text[:40]!r} is not a date or a time") from None
