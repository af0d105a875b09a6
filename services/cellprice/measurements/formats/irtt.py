"""Round trips from the JSON of ``irtt client -o``."""

import re
from typing import Any

from cellprice.errors import InputError
from cellprice.measurements.files.documents import is_amount, is_json, load, value_at
from cellprice.measurements.files.source import Source
from cellprice.measurements.measured import Measured, Wanted

HAS_COLUMNS = False

_KEYS = re.compile(r'"(round_trips|irtt|json_format)"\s*:')


def recognises(head: list[str]) -> bool:
    return is_json(head) and any(map(_KEYS.search, head))


def read(source: Source, wanted: Wanted) -> Measured:
    trips = value_at(load(source), "round_trips")
    if not isinstance(trips, list):
        raise InputError("not the JSON of one run of irtt: it has no list round_trips")
    sent_ns, values = [], []
    for index, trip in enumerate(trips):
        # Unlike the wall clock, the monotonic one is never stepped.
        clock = "monotonic" if value_at(trips[0], "timestamps.client.send.monotonic") else "wall"
        sent_ns.append(_nanoseconds(trip, index, f"timestamps.client.send.{clock}"))
        lost = value_at(trip, "delay.rtt") is None and value_at(trip, "lost") not in (
            "false",
            False,
        )
        values.append(None if lost else _nanoseconds(trip, index, "delay.rtt") / 1e6)
    times = [(each - sent_ns[0]) / 1e6 for each in sent_ns]
    return Measured("irtt", "round trip", "ms", times, values, "the client's send times")


def _nanoseconds(trip: Any, index: int, path: str) -> Any:
    if not is_amount(value := value_at(trip, path)):
        raise InputError(f"round_trips.{index}.{path}: missing, or not a number of nanoseconds")
    return value
