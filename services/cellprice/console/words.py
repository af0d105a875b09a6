"""A fault in plain words, and as the command that adds it."""

import shlex
from typing import Any

from cellprice.faults.presets import PRESETS
from cellprice.scenario.faults import NODE_FAULTS, Fault
from cellprice.units import format_duration

_MOST_NAMES = 4
_FLAGS = {
    "direction": "--direction",
    "jitter": "--jitter",
    "distribution": "--distribution",
    "correlation": "--correlation",
    "to": "--to",
    "over": "--over",
    "burst": "--burst",
    "column": "--column",
    "unit": "--unit",
    "drift": "--drift",
    "count": "--count",
    "duration": "--for",
}


def describe(fault: Fault) -> str:
    """As "latency 80ms ± 10ms on s2, up only"."""
    words = [fault.type, _value(fault)]
    if fault.preset:
        words = [fault.preset, f"({PRESETS[fault.preset].description})"]
    if fault.jitter:
        words += ["±", format_duration(fault.jitter), fault.distribution]
    if fault.to is not None and fault.over:
        words += ["to", format_duration(fault.to), "over", format_duration(fault.over)]
    if fault.burst:
        words.append(f"in bursts of {fault.burst:g}")
    if fault.type == "clock":
        words = ["clock", f"at {fault.speed or 1:g}× speed"]
        words.append(f"drifting {fault.drift:+g}/s" if fault.drift else None)
    if fault.type in NODE_FAULTS and fault.type != "clock":
        words.append(f"of {_names(fault.cells) or 'every cell'}")
    else:
        everyone = "every cell" if fault.type == "clock" else "every link"
        words.append(f"on {_names(fault.cells) or everyone}")
    text = " ".join(word for word in words if word)
    if fault.direction != "both":
        text += f", {fault.direction} only"
    return text + (f", for {fault.count} messages" if fault.count else "")


def describe_toxic(link: str, toxic: dict[str, Any]) -> str:
    """For a toxic that someone put straight on the proxy."""
    settings = " ".join(f"{key}={value}" for key, value in toxic["attributes"].items())
    if toxic["toxicity"] != 1:
        settings += f" toxicity={toxic['toxicity']:g}"
    side = f", {toxic['stream'].removesuffix('stream')} only" if "stream" in toxic else ""
    return f"{toxic['type']}{f' ({settings.strip()})' if settings else ''} on {link}{side}"


def command_line(fault: Fault) -> str:
    """The command that adds the same fault now."""
    given = fault.model_dump(mode="json", exclude_defaults=True, exclude={"series"})
    words = ["cellprice", "fault", "add", fault.type]
    if value := _value(fault):
        words.append(f"./{value}" if value.startswith("-") else value)
    for cell in fault.cells or ():
        words += ["--cell", cell]
    if fault.type == "reorder" and "latency" in given:
        words += ["--hold", given["latency"]]
    if fault.one_way:
        words.append("--one-way")
    for key, flag in _FLAGS.items():
        if key in given:
            words += [flag, f"{given[key]:.15g}" if isinstance(given[key], float) else given[key]]
    return shlex.join(map(str, words))


def _value(fault: Fault) -> str | None:
    if fault.probability is not None:
        return f"{fault.probability * 100:.12g}%"
    if fault.latency is not None:
        return format_duration(fault.latency)
    if fault.rate_kbps is not None:
        return f"{fault.rate_kbps:.15g}kbps"
    if fault.speed is not None:
        return f"{fault.speed:.15g}"
    return fault.preset or fault.file


def _names(names: list[str] | None) -> str:
    names = names or []
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
