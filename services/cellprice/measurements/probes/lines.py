"""What the lines of ping look like in any language."""

import re
from collections.abc import Callable

_RUSSIAN_MS = ["мс".encode(page).decode("latin-1") for page in ("cp866", "cp1251")]
MS = "|".join(["ms", "msec", "мс", "毫秒", "ミリ秒", *_RUSSIAN_MS, r"(?<=<1)m"])
DELAY = re.compile(rf"([=<]) ?(\d{{1,9}}(?:[.,]\d{{1,9}})?)[ \xa0\xff]?(?:{MS})(?!\w)", re.I)
ADDRESS = re.compile(
    r"(?<![\d.])(?:\d{1,3}\.){3}\d{1,3}(?![\d.]\d)"
    r"|(?<![\da-f:])(?:(?:[\da-f]{1,4}:){7}[\da-f]{1,4}"
    r"|(?:[\da-f]{1,4}(?::[\da-f]{1,4}){0,6})?::(?:[\da-f]{1,4}(?::[\da-f]{1,4}){0,6})?)"
)
LONGEST_LINE = 500

_ENOUGH_LINES, _ENOUGH_SHARE = 3, 0.3


def is_log(head: list[str], is_typical: Callable[[str], object]) -> bool:
    """One typical line does not make a log, unless the file has little else."""
    lines = [line for line in head if not line.startswith("#")]
    count = sum(1 for line in lines if is_typical(line))
    return count >= _ENOUGH_LINES or count > _ENOUGH_SHARE * len(lines)


def delay_ms(line: str) -> float | None:
    """The line's only delay. ``time<1ms`` counts as half."""
    found = DELAY.findall(line)
    if len(found) != 1:
        return None
    sign, digits = found[0]
    return float(digits.replace(",", ".")) / (2 if sign == "<" else 1)


def is_cut_off(last: str, earlier: list[str]) -> bool:
    """Whether the last line, numbers apart, is only the beginning of an earlier one."""
    start, *others = (re.sub(r"\d[\d.,]*", "0", line) for line in [last, *earlier])
    return any(other != start and other.startswith(start) for other in others)
