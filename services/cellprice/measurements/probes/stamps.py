"""The time stamps that ping, ts, a shell loop, PowerShell or syslog put on a log's lines."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.dates import read_clocks, read_dates

_DECIMALS = r"(?:[.,]\d{1,9}(?![\d.]| [bB]ytes| octets))?"
"""Not the address or the size that follows a stamp and a comma."""
_CLOCK = rf"(?:[01]?\d|2[0-3]):[0-5]\d:[0-5]\d{_DECIMALS}(?: ?[AaPp][Mm]\b)?"
_DOTTED_CLOCK = rf"\d\d[-.]\d\d[-.]\d\d{_DECIMALS}"
_DAY = r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d))"
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_ZONE = r"(?:Z|[-+]\d\d:?\d\d\b)?"
_FORMS = {  # tried in this order
    "date": re.compile(
        rf"(?<![\d.])({_DAY},?[ _T]+(?:{_CLOCK}|{_DOTTED_CLOCK}){_ZONE}"
        rf"|20\d{{6}}[T_]?\d{{6}}(?:\.\d+)?(?!\d)"
        rf"|{_MONTH} +\d\d? {_CLOCK} (?:[A-Z]{{3,5}} )?20\d\d\b"
        rf"|\d\d?[ -]{_MONTH}[ -]20\d\d {_CLOCK})"
    ),
    "clock": re.compile(rf"(?<![\w:.])({_CLOCK})(?!\d|:[\da-f:]+:)"),
    "unix": re.compile(rf"(?<![\w.=])(1\d{{9}}(?:(?:\d{{3}}){{1,3}}|{_DECIMALS}))(?![\w.])"),
    "seconds": re.compile(r"^\s*\[? *(\d{1,12}[.,]\d{1,9})(?:\]|:? )"),
}
_ANY_CLOCK = re.compile(_CLOCK)
_FRACTION = re.compile(r"[:.-]\d\d[:.-]\d\d[.,]\d|^\d+[.,]\d|^1\d{12}")
_UNIX_DIGITS = 10


class Stamps:
    """Collects a log's stamps. They stand on the probes' own lines, or on lines between them."""

    def __init__(self, head: Sequence[str], is_probe: Callable[[str], object]) -> None:
        probes = [line for line in head if is_probe(line)]
        form = _commonest(probes, len(probes) / 2)
        self.on_each_line = form is not None
        self.form = form or _commonest([line for line in head if not is_probe(line)], 0)
        self._texts: list[str] = []
        self._lines: list[int] = []
        self._waiting: int | None = None

    def strip(self, line: str, number: int) -> str:
        """The line without its stamp, which is kept for ``take``."""
        found = _FORMS[self.form].search(line) if self.form else None
        if found is None:
            return line
        if self._waiting is not None:  # it was not taken
            del self._texts[-1], self._lines[-1]
        self._waiting = len(self._texts)
        self._texts.append(found[1])
        self._lines.append(number)
        return f"{line[: found.start(1)]} {line[found.end(1) :]}".strip()

    def take(self) -> int | None:
        """The place in ``times_ms`` of the latest stamp, once."""
        waiting, self._waiting = self._waiting, None
        return waiting

    def resolution_ms(self) -> float:
        is_fine = any(
            _FRACTION.search(text.rpartition(" 20")[0] or text) for text in self._texts[:9]
        )
        return 0.0 if is_fine else 1000.0

    def times_ms(self) -> Vector:
        if self.form in ("unix", "seconds"):
            seconds = np.fromiter((float(t.replace(",", ".")) for t in self._texts), float)
            digits = len(re.split("[.,]", self._texts[0])[0]) if self._texts else 0
            return np.asarray(seconds * 10.0 ** (3 - max(digits - _UNIX_DIGITS, 0)))
        if self.form == "clock":
            return read_clocks(self._texts)
        try:
            return read_dates(self._texts, self._lines)
        except InputError:  # the times of day may still be plain
            clocks = [found[0] for found in map(_ANY_CLOCK.search, self._texts) if found]
            if len(clocks) < len(self._texts):
                raise
            return read_clocks(clocks)


def _commonest(lines: Sequence[str], more_than: float) -> str | None:
    """The first form that enough of the lines have, unless another is far more common."""
    counts = {name: sum(1 for line in lines if form.search(line)) for name, form in _FORMS.items()}
    least = max(more_than, max(counts.values()) / 2)
    return next((name for name, count in counts.items() if count > least), None)
