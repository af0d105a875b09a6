"""Round trips from the output of ping, on any system and in any language."""

import re
import statistics
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from cellprice.errors import InputError
from cellprice.measurements.measured import MAX_SAMPLES, Measured

_RUSSIAN_MS = ["мс".encode(page).decode("latin-1") for page in ("cp866", "cp1251")]
_MS = "|".join(["ms", "msec", "мс", "毫秒", "ミリ秒", *_RUSSIAN_MS, r"(?<=<1)m"])
_DELAY = re.compile(rf"([=<]) ?(\d{{1,9}}(?:[.,]\d{{1,9}})?)[ \xff]?(?:{_MS})(?!\w)", re.I)
_SEQUENCE = re.compile(r"(?:seq[= ]|icmp_req=)(\d{1,9})")
_ADDRESS = re.compile(r"\d\.\d+\.\d+\.\d|::|(:[0-9a-f]{1,4}){7}")
_STAMP = re.compile(r"\[(\d{1,12}[.,]\d+)\]|(\d\d):(\d\d):(\d\d\.\d+) ")
_WINDOWS_OPENING = re.compile(r"(^| )\d{1,5}(?![\d.:a-f]).*[:：]$")
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
_WRAP = 2**16
_LONGEST_LINE = 500


@dataclass
class _Log:
    delays_ms: dict[int, float | None] = field(default_factory=dict)
    """By sequence number, counted on past its wrap."""
    sent_ms: dict[int, float] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    footer_interval_ms: float | None = None


def read_ping(text: str) -> Measured | None:
    """None if the text is not a ping log."""
    lines = {
        number: _COLOUR.sub("", line[:_LONGEST_LINE]).replace("\xa0", " ").rstrip()
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip()
    }
    replies = [line for line in lines.values() if _is_reply(line)]
    if not replies:
        if re.search(r"^PING6?[ (]\S+ ?\(|^Pinging |icmp_seq[= ]\d", text, re.M):
            raise InputError("this ping log holds no reply")
        return None
    log = _Log()
    if _is_cut_off(list(lines.values())):
        lines.popitem()
        log.skipped["cut-off last line"] += 1
    (_read_numbered if _SEQUENCE.search(replies[0]) else _read_windows)(lines, log)
    numbers = range(min(log.delays_ms), max(log.delays_ms) + 1)
    if len(numbers) > MAX_SAMPLES:
        raise InputError(f"more than {MAX_SAMPLES} probes")
    gaps = [(b - a) / (j - i) for (i, a), (j, b) in pairwise(sorted(log.sent_ms.items()))]
    if gaps and statistics.median(gaps) > 0:
        interval_ms, source = statistics.median(gaps), "from the time stamps"
    elif log.footer_interval_ms:
        interval_ms, source = log.footer_interval_ms, "from the statistics"
    else:
        interval_ms, source = 1000.0, "assumed"
    times = [round(index * interval_ms, 3) for index in range(len(numbers))]
    values = [log.delays_ms.get(number) for number in numbers]
    timing = f"one probe every {round(interval_ms, 1):g} ms ({source})"
    return Measured("ping", "round trip", "ms", times, values, timing, log.skipped)


def _is_reply(line: str) -> bool:
    return len(_DELAY.findall(line)) == 1 and bool(_SEQUENCE.search(line) or _ADDRESS.search(line))


def _delay_ms(line: str) -> float:
    sign, digits = _DELAY.findall(line)[0]
    return float(digits.replace(",", ".")) / (2 if sign == "<" else 1)


def _is_cut_off(lines: list[str]) -> bool:
    """Whether the last line, numbers apart, is only the beginning of an earlier one."""
    *earlier, last = (re.sub(r"\d[\d.,]*", "0", line) for line in lines[-1000:])
    return not _is_reply(lines[-1]) and any(e != last and e.startswith(last) for e in earlier)


def _read_numbered(lines: dict[int, str], log: _Log) -> None:
    """Linux, macOS and BusyBox: a gap in the sequence numbers is a loss."""
    delays, last, opened, previous = log.delays_ms, 0, False, ""
    for number, line in lines.items():
        if re.match(r"\s*PING6?[ (]", line):
            if delays:
                raise InputError(f"line {number}: a second ping session begins; keep one")
            opened = True
        elif found := _SEQUENCE.search(line):
            last += (int(found[1]) - last + _WRAP // 2) % _WRAP - _WRAP // 2
            _add_probe(log, last, number, line)
        elif opened and delays and re.search(r"--- .* ---$", previous):
            _read_footer(log, line)
        previous = line
    if opened and min(delays) > 1:
        delays[1] = None


def _add_probe(log: _Log, sequence: int, number: int, line: str) -> None:
    earlier_ms = log.delays_ms.setdefault(sequence, None)
    if not _is_reply(line):
        return
    delay_ms = _delay_ms(line)
    if earlier_ms is None:
        log.delays_ms[sequence] = delay_ms
        if stamp := _STAMP.match(line.lstrip()):
            unix, hours, minutes, seconds = stamp.groups("0")
            arrived_s = float(unix.replace(",", ".")) + float(seconds)
            log.sent_ms[sequence] = (arrived_s + int(hours) * 3600 + int(minutes) * 60) * 1e3
            log.sent_ms[sequence] -= delay_ms
    elif "!" in line or delay_ms == earlier_ms:  # (DUP!), in any language
        log.skipped["duplicate reply"] += 1
    else:
        raise InputError(f"line {number}: the sequence starts again; keep one ping session")


def _read_footer(log: _Log, line: str) -> None:
    """It tells of probes lost after the last reply and, on Linux, how long the session took."""
    count = re.search(r"\d{1,9}", line)
    first = min(1, *log.delays_ms)
    if count is None or (last := first + int(count[0]) - 1) < max(log.delays_ms):
        return
    log.delays_ms.setdefault(last, None)
    if (took := re.search(rf"(\d{{1,12}}) ?(?:{_MS})$", line)) and last > first:
        log.footer_interval_ms = int(took[1]) / (last - first)


def _read_windows(lines: dict[int, str], log: _Log) -> None:
    """Each line from the opening to the statistics is one probe. Both of those end in a colon."""
    probes: list[float | None] = []
    probing = answered = False
    for number, line in lines.items():
        if _is_reply(line):
            probes.append(_delay_ms(line))
            probing = answered = True
        elif line.endswith((":", "：")):
            if answered and _WINDOWS_OPENING.search(line):
                raise InputError(f"line {number}: a second ping session begins; keep one")
            if probing := not answered:
                probes.clear()
        elif probing and not re.match(r"#|\^C|Control-|\S*>", line.lstrip()):
            probes.append(None)
    log.delays_ms = dict(enumerate(probes))
