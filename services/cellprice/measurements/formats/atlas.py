"""The results of a RIPE Atlas ping measurement: a few probes at each time stamp."""

from typing import Any

import numpy as np

from cellprice.errors import InputError
from cellprice.measurements.files.documents import arrays_in, is_amount, is_json, load, value_at
from cellprice.measurements.files.source import Source
from cellprice.measurements.measured import Measured, Wanted
from cellprice.measurements.probes.log import Log
from cellprice.measurements.probes.session import Clock
from cellprice.measurements.selection import Selection

HAS_COLUMNS = False

_LATEST_S = 1e10
"""A larger time stamp is not in seconds."""


def recognises(head: list[str]) -> bool:
    start = "".join(head)
    return is_json(head) and '"prb_id"' in start and '"result"' in start


def read(source: Source, wanted: Wanted) -> Measured:
    data = load(source)
    if isinstance(data, dict) and "prb_id" not in data:
        wrapped = [each for each in arrays_in(data).values() if value_at(each[0], "prb_id")]
        data = [result for each in wrapped for result in each] or data
    results = data if isinstance(data, list) else [data]
    for index, result in enumerate(results):
        if not _is_ping(result):
            raise InputError(f"record {index + 1} is not the result of a RIPE Atlas ping")
    log = Log("RIPE Atlas")
    results = sorted(_of_one_probe(results, wanted.selection), key=lambda each: each["timestamp"])
    for index, result in enumerate(results):
        address = str(result.get("dst_addr", ""))
        session = log.begin(str(result.get("dst_name", address)), address)
        session.opening_stamp = index
        delays = [value_at(each, "rtt") for each in result["result"] if not value_at(each, "dup")]
        session.delays_ms = {i: None if ms is None else float(ms) for i, ms in enumerate(delays)}
    times_ms = np.array([result["timestamp"] * 1e3 for result in results])
    return log.measured(Clock(times_ms, 1000.0, on_arrival=False), wanted.selection)


def _is_ping(result: Any) -> bool:
    probes, stamp = value_at(result, "result"), value_at(result, "timestamp")
    if value_at(result, "type") not in ("ping", None) or not isinstance(probes, list):
        return False
    delays = [each["rtt"] for each in probes if isinstance(each, dict) and "rtt" in each]
    return is_amount(stamp) and stamp < _LATEST_S and all(map(is_amount, delays))


def _of_one_probe(results: list[Any], selection: Selection) -> list[Any]:
    probes = dict.fromkeys(str(result.get("prb_id")) for result in results)
    chosen = selection.take("prb_id", probes)
    if chosen is None and len(probes) > 1:
        raise selection.refusal(f"it holds the results of {len(probes)} probes", "prb_id", probes)
    return [result for result in results if chosen in (None, str(result.get("prb_id")))]
