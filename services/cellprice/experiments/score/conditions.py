"""The conditions of the score. Any change to them, or to their networks, makes a new version."""

from pathlib import Path
from typing import Any, NamedTuple

DURATION = "30s"
_NETWORKS = Path(__file__).parent / "networks"
"""Kept as files, so that no change to how layouts are drawn can change a version."""


class Condition(NamedTuple):
    name: str
    changes: dict[str, Any]
    """To its scenario, with the keys of --set."""
    scenario: str | Path = "paper"


def _latency(milliseconds: int, *cells: str) -> dict[str, Any]:
    return {"type": "latency", "latency": f"{milliseconds}ms", "cells": list(cells) or None}


def _behind(milliseconds: int, *channels: dict[str, Any]) -> dict[str, Any]:
    return {"channels": list(channels), "faults": [_latency(milliseconds)]}


_WALKING = {"type": "shadowing", "speed_mps": 1.4, "sigma_db": 6.0, "decorrelation_m": 13.0}
_DRIVING = _WALKING | {"speed_mps": 14.0}
_OUTAGES = {
    "faults": [
        _latency(20),
        {"type": "partition", "cells": ["s2"], "at": "10s", "duration": "5s"},
        {"type": "restart", "cells": ["mbs"], "at": "18s"},
        {"type": "kill", "cells": ["s1"], "at": "22s", "duration": "2s"},
    ],
    "cells.s3.active": False,
    "events": [{"type": "join", "cell": "s3", "at": "6s"}],
}
_FIRST = (
    Condition("still, 5 ms", _behind(5)),
    Condition("still, 500 ms", _behind(500)),
    Condition(
        "margin −30 dB, 5 ms", _behind(5) | {"users.*.margin_db": -30.0, "pricing.total_max": 100.0}
    ),
    Condition("correlated gains, 5 ms", _behind(5, {"type": "rayleigh", "correlation": 0.5})),
    Condition("Jakes 9.3 Hz, 5 ms", _behind(5, {"type": "rayleigh", "doppler_hz": 9.3})),
    Condition("on/off traffic, 100 ms", _behind(100, {"type": "traffic", "on": "2s", "off": "2s"})),
    Condition("walking, 5 ms", _behind(5, _WALKING)),
    Condition("driving, 5 ms", _behind(5, _DRIVING)),
    Condition("driving, 100 ms", _behind(100, _DRIVING)),
    Condition("driving, 1 s", _behind(1000, _DRIVING)),
    Condition(
        "driving, 5 ms and 1 s",
        {"channels": [_DRIVING], "faults": [_latency(5, "s1", "s3"), _latency(1000, "s2")]},
    ),
    Condition("driving, join, partition, restarts", {"channels": [_DRIVING], **_OUTAGES}),
)


def _measured(milliseconds: int, moving: dict[str, Any], **knowledge: Any) -> dict[str, Any]:
    return _behind(milliseconds, moving, {"type": "estimate", **knowledge}) | {"measurement": {}}


_INDOORS_BY_TURNS = [
    {"type": "gain", "at": f"{at}s", "cross_gain": 3.0 if at % 6 else 0.03}
    for at in range(0, 30, 3)
]
_LAYOUT, _TARGETS = _NETWORKS / "layout.toml", _NETWORKS / "targets.toml"
_ADDED_IN_SECOND = (
    Condition("layout, still, 5 ms", _behind(5), _LAYOUT),
    Condition("layout, walking, 5 ms", _behind(5, _WALKING), _LAYOUT),
    Condition("SINR targets, walking, 5 ms", _behind(5, _WALKING), _TARGETS),
    Condition("SINR targets, driving, 100 ms", _behind(100, _DRIVING), _TARGETS),
    Condition(
        "8 gains rise by 20 dB, 5 ms",
        _behind(5) | {"events": _INDOORS_BY_TURNS},
        _NETWORKS / "one_user.toml",
    ),
    Condition("g 200 ms old, driving, 5 ms", _measured(5, _DRIVING, lag="200ms")),
    Condition(
        "g 6 dB wrong, walking, 100 ms", _measured(100, _WALKING, error_db=6.0, error_lasts="20s")
    ),
    Condition("layout, g 1 s old, walking, 100 ms", _measured(100, _WALKING, lag="1s"), _LAYOUT),
)
VERSIONS = {1: _FIRST, 2: _FIRST + _ADDED_IN_SECOND}
