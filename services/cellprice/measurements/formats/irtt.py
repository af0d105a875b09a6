"""Round trips from the JSON of ``irtt client -o``."""

import json
from typing import Any

from cellprice.errors import InputError
from cellprice.measurements.measured import Measured


def read_irtt(text: str) -> Measured:
    try:
        data = json.loads(text)
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    except RecursionError:
        raise InputError("its JSON is nested too deeply") from None
    trips = _at(data, "round_trips")
    if not isinstance(trips, list):
        raise InputError("not the JSON that irtt writes: it has no list round_trips")
    sent_ns, values = [], []
    for index, trip in enumerate(trips):
        # Unlike the wall clock, the monotonic one is never stepped.
        clock = "monotonic" if _at(trips[0], "timestamps.client.send.monotonic") else "wall"
        sent_ns.append(_nanoseconds(trip, index, f"timestamps.client.send.{clock}"))
        lost = _at(trip, "delay.rtt") is None and _at(trip, "lost") not in ("false", False)
        values.append(None if lost else _nanoseconds(trip, index, "delay.rtt") / 1e6)
    times = [(each - sent_ns[0]) / 1e6 for each in sent_ns]
    return Measured("irtt", "round trip", "ms", times, values, "the client's send times")


def _at(node: Any, path: str) -> Any:
    for key in path.split("."):
        node = node.get(key) if isinstance(node, dict) else None
    return node


def _nanoseconds(trip: Any, index: int, path: str) -> float:
    value = _at(trip, path)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 2**63:
        raise InputError(f"round_trips.{index}.{path}: missing, or not a number of nanoseconds")
    return value
