"""Any other text is taken to be a table, unless it is known to be something else."""

import re

from cellprice.errors import InputError
from cellprice.measurements.files.source import Source
from cellprice.measurements.measured import Measured, Wanted
from cellprice.measurements.tables import parse_table
from cellprice.measurements.tables.columns import read_column
from cellprice.measurements.tables.reuse import parsed_once

HAS_COLUMNS = True

_NO_DELAYS = "not a ping log, and has no column of delays"
_OTHER_FILES = {
    r"^nuttcp-[rt]:|\d MB / +[\d.]+ sec =": f"nuttcp's throughput, which is {_NO_DELAYS}",
    r"^\[ *(ID|\d+)\] .*(Interval|bits/sec)": f"iperf's throughput, which is {_NO_DELAYS}",
    r"^traceroute6? to |^Tracing route to ": "a traceroute, which has a line a hop, not a series",
    r"Loss% +Snt +Last": "a report of mtr, which has a line a hop, not a series",
    r"^# base timestamp: \d": "a log of Mahimahi's mm-link; export its delays as a table",
    r"^version https://git-lfs": "a pointer of Git LFS, not the data; fetch it with git lfs pull",
    r"(?i)^\s*<(!doctype html|html)": "a web page; download the raw file",
    r"^\s*<\?xml": "XML; export its times and values as a table",
    r"^seq=\d+ rtt=\S+ rd=": "irtt's printed output; run irtt client with -o, and give that file",
}
_RISING_LINES = 20
"""So many whole numbers that never fall are no delays, whatever their unit is said to be."""


def recognises(head: list[str]) -> bool:
    return True


def read(source: Source, wanted: Wanted) -> Measured:
    _refuse_mahimahi(source, least=_RISING_LINES if wanted.unit else 2)
    try:
        return read_column(parsed_once(source, lambda: parse_table(source.lines())), wanted)
    except InputError:
        for pattern, what in _OTHER_FILES.items():
            if any(re.search(pattern, line) for line in source.head[:50]):
                raise InputError(f"this is {what}") from None
        raise


def _refuse_mahimahi(source: Source, least: int) -> None:
    count = first = last = 0
    for line in filter(None, map(str.strip, source.lines())):
        if not (line.isdecimal() and len(line) < 20) or int(line) < last:
            return
        count, first, last = count + 1, first if count else int(line), int(line)
    if count >= least and last > 2 * first:
        raise InputError(
            "whole numbers that never fall, as in a Mahimahi trace, are the times at which a link "
            "can deliver a packet, and not delays; if they are delays, add the header delay_ms"
        )
