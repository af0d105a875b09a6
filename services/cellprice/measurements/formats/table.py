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
_HOPS = "which has a line a hop, not a series; log ping to the last hop instead"
_OTHER_FILES = {
    r"^nuttcp-[rt]:|\d MB / +[\d.]+ sec =": f"nuttcp's throughput, which is {_NO_DELAYS}",
    r"^\[ *(ID|\d+)\] .*(Interval|bits/sec)": f"iperf's throughput, which is {_NO_DELAYS}",
    r"traceroute6? to |Tracing route to ": f"a traceroute, {_HOPS}",
    r"Loss% +Snt +Last": f"a report of mtr, {_HOPS}",
    r"^# base timestamp: \d": "a log of Mahimahi's mm-link; export its delays as a table",
    r"^version https://git-lfs": "a pointer of Git LFS, not the data; fetch it with git lfs pull",
    r"(?i)^\s*<(!doctype html|html)": "a web page; download the raw file",
    r"^\s*<\?xml": "XML; export its times and values as a table",
    r"^seq=\d+ rtt=\S+ rd=": "irtt's printed output; run irtt client with -o, and give that file",
    r"[ot]wping statistics|^seq_no=\d": "owping's or twping's output; save its delays as a table",
    r" rsrp +pl +cfo\b": "srsRAN's console; set metrics_csv_enable, and give that metrics CSV",
    r"^\W*(Host|Sample) Information": "an export of PingPlotter, with a column a hop; "
    "give the last hop's column by its place, and the unit ms",
}
_MAHIMAHI = (
    "whole numbers that never fall, as in a Mahimahi trace, are the times at which a link "
    "can deliver a packet, and not delays; if they are delays, add the header delay_ms"
)


def recognises(head: list[str]) -> bool:
    return True


def read(source: Source, wanted: Wanted) -> Measured:
    try:
        return read_column(parsed_once(source, lambda: parse_table(source.lines())), wanted)
    except InputError:
        for pattern, what in _OTHER_FILES.items():
            if any(re.search(pattern, line) for line in source.head[:200]):
                raise InputError(f"this is {what}") from None
        counts = [int(line) for line in source.head if line.strip().isdecimal()]
        if len(counts) == len(source.head) and counts == sorted(counts) != counts[::-1]:
            raise InputError(_MAHIMAHI) from None
        raise
