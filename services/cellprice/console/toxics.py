"""A fault of links, in the proxy's terms."""

import re
from typing import Any

from cellprice.faults.presets import PRESETS
from cellprice.scenario.faults import Fault

OWN_NAME = re.compile(r"fault-\d+-(up|down)")
"""Toxics named like this are the console's."""

Json = dict[str, Any]


def toxic_names(number: int, fault: Fault) -> dict[str, str]:
    """The name of each of the fault's toxics, and its stream."""
    sides = ("up", "down") if fault.direction == "both" else (fault.direction,)
    return {f"fault-{number}-{side}": f"{side}stream" for side in sides}


def toxic_settings(fault: Fault, age_s: float) -> Json:
    """For a fault that began ``age_s`` ago, or will begin if that is negative.

    A toxic placed late, as on a proxy that lost its state, picks up where the fault is now.
    """
    elapsed_ms = max(age_s, 0.0) * 1e3
    kind, attributes = _attributes(fault, elapsed_ms)
    return {
        "type": kind,
        "attributes": attributes,
        "start_after": max(-age_s, 0.0) * 1e3,
        "duration": fault.duration and max(_ms(fault.duration) - elapsed_ms, 0.0),
        "count": fault.count,
    }


def _ms(seconds: float | None) -> float:
    return round((seconds or 0.0) * 1e3, 6)


def _attributes(fault: Fault, elapsed_ms: float) -> tuple[str, Json]:
    match fault.type:
        case "latency":
            shape = {"distribution": fault.distribution, "correlation": fault.correlation}
            return "latency", {"latency": _ms(fault.latency), "jitter": _ms(fault.jitter)} | shape
        case "preset":
            preset = PRESETS[str(fault.preset)]
            return "latency", {"latency": preset.latency_ms, "jitter": preset.jitter_ms}
        case "ramp":
            start_ms, end_ms, over_ms = _ms(fault.latency), _ms(fault.to), _ms(fault.over)
            if elapsed_ms >= over_ms:
                return "latency", {"latency": end_ms}
            start_ms += (end_ms - start_ms) * elapsed_ms / over_ms
            return "ramp", {"start": start_ms, "end": end_ms, "over": over_ms - elapsed_ms}
        case "trace":
            assert fault.series is not None
            return "trace", fault.series.model_dump() | {"offset_ms": elapsed_ms}
        case "loss":
            return "loss", {"probability": fault.probability, "burst": fault.burst}
        case "reorder":
            hold_ms = None if fault.latency is None else _ms(fault.latency)
            return "reorder", {"probability": fault.probability, "delay": hold_ms}
        case "duplicate":
            return "duplicate", {"probability": fault.probability}
        case "bandwidth":
            assert fault.rate_kbps is not None
            return "bandwidth", {"rate": fault.rate_kbps / 8, "shared": True}
        case "reset":
            return "reset_peer", {}
        case _:
            return fault.type, {}
