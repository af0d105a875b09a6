"""The output of fping with -l, -c or -C: a line for each probe or, with -q, for each host."""

import re

from cellprice.errors import InputError
from cellprice.measurements.files.source import Source
from cellprice.measurements.measured import Measured, Wanted
from cellprice.measurements.probes.lines import is_log
from cellprice.measurements.probes.log import Log, clock_of
from cellprice.measurements.probes.session import Session
from cellprice.measurements.probes.stamps import Stamps

HAS_COLUMNS = False

_PROBE = re.compile(
    r" : (duplicate for )?\[(\d{1,9})\], (?:timed out|\d+ bytes, (\d{1,9}(?:[.,]\d+)?) ms)"
)
_LIST = re.compile(r"(\S+) +:((?: (?:-|\d{1,9}(?:\.\d+)?))++)")
_COUNTS = re.compile(r" : xmt/rcv/%(?:loss|return) = (\d{1,9})/")
_HOST = re.compile(r"[\w-]+(\.[\w-]+)+|[\da-f]*:[\da-f:]+|localhost")


def recognises(head: list[str]) -> bool:
    if is_log(head, lambda line: _PROBE.search(line) or _COUNTS.search(line)):
        return True
    lists = [found for line in head if (found := _LIST.match(" ".join(_unstamped(line))))]
    return 2 * sum(bool(_HOST.fullmatch(found[1])) for found in lists) >= len(head)


def read(source: Source, wanted: Wanted) -> Measured:
    stamps = Stamps(source.head, _PROBE.search)
    log = Log("fping")
    running: dict[str, Session] = {}
    for number, line in enumerate(source.lines(), 1):
        line = stamps.strip(line.replace("\xa0", " "), number)
        if probe := _PROBE.search(line):
            if probe[1]:
                log.skipped["duplicate reply"] += 1
                continue
            host, sequence = _host(line[: probe.start()]), int(probe[2])
            if host not in running or sequence in running[host].delays_ms:
                running[host] = log.begin(host)
                running[host].opening_stamp = None if probe[3] else stamps.take()
            running[host].delays_ms[sequence] = (
                float(probe[3].replace(",", ".")) if probe[3] else None
            )
            if probe[3]:
                running[host].stamp(sequence, stamps.take())
        elif counts := _COUNTS.search(line):
            _add_counts(running.get(_host(line[: counts.start()])), int(counts[1]))
        elif listed := _LIST.fullmatch(" ".join(_unstamped(line))):
            values = [None if each == "-" else float(each) for each in listed[2].split()]
            session = running.pop(listed[1], None)
            if session is None:
                session = log.begin(listed[1])
                session.opening_stamp = stamps.take()
            session.delays_ms = dict(enumerate(values)) | session.delays_ms
    if not log.sessions:
        raise InputError("it holds only fping's statistics; run fping with -C, or without -q")
    return log.measured(clock_of(stamps)._replace(whole_ms=True), wanted.selection)


def _host(start: str) -> str:
    """The last word before the colon or, of "name (address)", the name."""
    words: list[str] = re.findall(r"[^\s|,;\]]+", start) or [""]
    return words[-2] if len(words) > 1 and words[-1].startswith("(") else words[-1]


def _unstamped(line: str) -> list[str]:
    """The words from the host on."""
    start, colon, delays = line.rpartition(" : ")
    return [_host(start), ":", *delays.split()] if colon else []


def _add_counts(session: Session | None, sent: int) -> None:
    """Before version 5, a lost probe has no line."""
    if session and sent >= len(session.delays_ms):
        session.delays_ms.setdefault(0, None)
        session.delays_ms.setdefault(sent - 1, None)
