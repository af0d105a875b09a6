"""A fault of links, in the proxy's terms."""

import re
from typing import Any

from cellprice.faults.attributes import MAX_MS, milliseconds
from cellprice.faults.base import LinkFault
from cellprice.files import Json

OWN_NAME = re.compile(r"fault-\d+-(up|down)")
"""Toxics named like this are the console's."""
_SEEDS_A_RUN = 2**32


def toxic_names(number: int, fault: LinkFault) -> dict[str, str]:
    """The name of each of the fault's toxics, and its stream."""
    sides = ("up", "down") if fault.direction == "both" else (fault.direction,)
    return {f"fault-{number}-{side}": f"{side}stream" for side in sides}


def toxic_requests(number: int, fault: LinkFault, age_s: float, run_seed: int) -> list[Json]:
    """The toxics of a fault that began ``age_s`` ago, or will begin if that is negative.

    One that is placed late, as on a proxy that lost its state, picks up where the fault is now.
    """
    elapsed_ms = max(age_s, 0.0) * 1e3
    settings = fault.toxic(elapsed_ms)
    shared = {
        "type": settings.type,
        "attributes": settings.model_dump(exclude_unset=True),
        "start_after": min(max(-age_s, 0.0) * 1e3, MAX_MS),
        "duration": fault.duration and max(milliseconds(fault.duration) - elapsed_ms, 0.0),
        "count": fault.count,
        "seed": run_seed * _SEEDS_A_RUN + number,
    }
    names = toxic_names(number, fault)
    return [shared | {"name": name, "stream": stream} for name, stream in names.items()]


def describe_toxic(link: str, toxic: dict[str, Any]) -> str:
    """For a toxic that someone put straight on the proxy."""
    settings = " ".join(f"{key}={value}" for key, value in toxic["attributes"].items())
    if toxic["toxicity"] != 1:
        settings += f" toxicity={toxic['toxicity']:g}"
    side = f", {toxic['stream'].removesuffix('stream')} only" if "stream" in toxic else ""
    return f"{toxic['type']}{f' ({settings.strip()})' if settings else ''} on {link}{side}"
