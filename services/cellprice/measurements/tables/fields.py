"""What one field of a table holds."""

import re
from typing import NamedTuple

_UNITS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "ms": ("ms", "msec", "millis", "millisecond", "milliseconds"),
    "us": ("us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"),
    "ns": ("ns", "nsec", "nanos", "nanosecond", "nanoseconds"),
    "min": ("min", "minute", "minutes"),
    "h": ("h", "hour", "hours"),
    "dBm": ("dbm",),
    "dB": ("db",),
    "°": ("°", "deg", "degree", "degrees"),
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings}
_MISSING = {"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "#na", "<na>"}
_MISSING |= {"nan", "-nan", "nat", "null", "nil", "none", "\\n", "missing", "#value!", "#div/0!"}
_LOST = {"*", "lost", "loss", "timeout", "time-out", "timed out", "timedout", "timed_out"}
_LOST |= {"request timed out", "request timed out.", "unreachable", "no reply", "no response"}
_LOST |= {"fail", "failed", "failure", "error", "dropped"}
_QUANTITY = re.compile(
    r"([-+]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)(?:e[-+]?\d+)?)"
    r" ?(°? ?[a-zµμ%]{0,12})",
    re.I | re.A,
)
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MOMENT = re.compile(
    rf"\d{{1,4}}([-/.]) ?\d\d?\1 ?\d{{1,4}}(?![\d.,])|\d+:\d\d|\d{{8}}T\d"
    rf"|(\w{{3,9}},? )?(\d\d?[-. ]+({_MONTH})|({_MONTH})[a-z]*\.? +\d)",
    re.I,
)
_POSITION = re.compile(
    r"^P(OINT|oint)[ Z]*\(-?\d"
    r"|\d ?[°º˚][^a-z]*\d"  # degrees and minutes
    r"|\d[NSEW] ?\d\d\W|^[NSEW] ?\d+[. :]\d|\d[ :.-][\d.]+\W*[NSEW]$"  # with a side
    r"|\d\.\d{3,}['\"]?[,; ]+(\W?l\w+\W+)?-?\d+\.\d{3,}\W*$"  # a pair
)
_ADDRESS = re.compile(r"((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}")
_LONGEST_VALUE = 64


class Quantity(NamedTuple):
    digits: str
    """With its sign and exponent, and its points and commas as written."""
    unit: str
    """Empty if there is none."""


def quantity(field: str) -> Quantity | None:
    match = _QUANTITY.fullmatch(field) if len(field) <= _LONGEST_VALUE else None
    if match is None:
        return None
    return Quantity(re.sub("[ '’]", "", match[1]), unit_named(match[2]) or match[2].strip())


def unit_named(text: str) -> str | None:
    return _UNIT_OF.get(text.strip("()[] ").lower())


def split_unit(name: str) -> tuple[str, str | None]:
    """``delay`` and ``ms`` from delay(ms), delay [ms], delay_ms, delay/ms or delayMs."""
    match = re.fullmatch(r"(.+?)(?:[ _/(\[-]+|(?<=[a-z])(?=[A-Z]))([^\W\d_]+|°)[)\]]?", name[:200])
    unit = unit_named(match[2]) if match else None
    return (match[1], unit) if match and unit else (name, None)


def is_missing(field: str) -> bool:
    return field.lower() in _MISSING


def is_lost(field: str) -> bool:
    """A probe without a reply."""
    return field.lower() in _LOST


def is_moment(field: str) -> bool:
    """A date or a time of day."""
    return len(field) <= _LONGEST_VALUE and bool(_MOMENT.match(field))


def is_position(field: str) -> bool:
    """Coordinates that are more than a plain number."""
    return len(field) <= 2 * _LONGEST_VALUE and bool(_POSITION.search(field))


def is_value(field: str) -> bool:
    """A host's address is a name."""
    if quantity(field):
        return not _ADDRESS.fullmatch(field)
    return is_moment(field) or is_position(field)


def is_word(field: str) -> bool:
    return not (is_missing(field) or is_value(field) or field.lower().lstrip("+-") == "inf")
