"""What was measured on the links, and who is out of touch."""

from typing import Any, NamedTuple

import numpy as np

from cellprice.machine import Vector
from cellprice.record.format import WATCHERS
from cellprice.record.reader import Record
from cellprice.record.series import Samples, mean, number
from cellprice.scenario.plan import Plan

_SIDES = ("up", "down")


def link_names(plan: Plan) -> list[str]:
    return [link.name for link in plan.links]


def round_trips_ms(plan: Plan, samples: Samples) -> Vector:
    """[time, link], as the dialer measures it."""
    return samples.of("down_round_trip_ms", link_names(plan))


def asked_round_trips_ms(plan: Plan, samples: Samples) -> Vector:
    """[time, link]: the delay that the proxy was told to add, both ways together."""
    up, down = (samples.of(f"asked_{side}_ms", link_names(plan)) for side in _SIDES)
    return up + down


def staleness_slots(plan: Plan, samples: Samples) -> Vector:
    """[time, link]: the age of the dialer's newest message that its peer has answered."""
    return samples.of("down_staleness_slots", link_names(plan))


def link_figures(record: Record, samples: Samples) -> dict[str, dict[str, Any]]:
    """Quantiles are over time, not over messages."""
    plan = record.plan
    measures = {
        "round_trip_ms": round_trips_ms(plan, samples),
        "staleness_slots": staleness_slots(plan, samples),
    }
    asked = mean(asked_round_trips_ms(plan, samples))
    return {
        name: {key: _quantiles(values[:, index]) for key, values in measures.items()}
        | {"asked_round_trip_ms": number(asked[index])}
        for index, name in enumerate(link_names(plan))
    }


def slowest_round_trip(figures: dict[str, dict[str, Any]]) -> float | None:
    """The highest of the links' medians, from ``link_figures``."""
    medians = (link["round_trip_ms"]["p50"] for link in figures.values())
    return max((each for each in medians if each is not None), default=None)


class Silence(NamedTuple):
    links: list[str]
    members: list[str]
    """Cells or agents. The macro station alone is named when it is the one that is down."""
    stations: list[str]
    """Those that gave the console no samples either, and the proxy if it did not."""
    unrecorded: list[str]
    """Stations that gave no samples, then or since, although their peers hear them."""


def out_of_touch(record: Record, end_s: float) -> Silence:
    """What has been silent past the bound at that time."""
    plan = record.plan
    if end_s <= plan.silence_bound_s:
        return Silence([], [], [], [])
    samples = record.read(record.grid(end_s - plan.silence_bound_s, end_s, 20))
    stations = [station.name for station in plan.stations]
    alive = np.isfinite(mean(samples.of("slots", stations)))
    hosts, running = plan.hosts(), dict(zip(stations, alive, strict=True))
    up, down = (_last_known(samples.of(f"{side}_silent_s", link_names(plan))) for side in _SIDES)
    unrecorded = _heard_by_peers(record, end_s, up, down) - set(np.compress(alive, stations))
    running |= dict.fromkeys(unrecorded, True)
    dead = [member for member, station in hosts.items() if not running[station]]
    silent = np.fmax(up, down) > plan.silence_bound_s
    links = [
        link
        for link, lost in zip(plan.links, silent, strict=True)
        if lost or link.dialer in dead or link.listener in dead
    ]
    if plan.hub:
        members = dead if plan.hub in dead else [link.dialer for link in links]
    else:
        lost = set(map(id, links))
        heard = {end for e in plan.links if id(e) not in lost for end in (e.dialer, e.listener)}
        members = [member for member in hosts if member not in heard]
    unheard = [station for station in stations if not running[station]]
    proxy, console = np.isfinite(samples.of("rss_mb", WATCHERS)[-len(samples.times_s) // 2 :]).T
    if console.any() and not proxy.any():
        unheard.append("the proxy")
    unrecorded = {name for name in unrecorded if record.newest_s.get(name, 0.0) < end_s}
    return Silence([link.name for link in links], members, unheard, sorted(unrecorded))


def stopped_by_faults(record: Record, end_s: float) -> set[str]:
    faults = record.faults(end_s - record.plan.silence_bound_s)
    return {station for fault in faults for station in fault["stations"]}


def _heard_by_peers(record: Record, end_s: float, up_s: Vector, down_s: Vector) -> set[str]:
    """``up_s`` and ``down_s`` are each link's silences. The last messages of a station that a fault
    has stopped may still be on their way."""
    plan, hosts = record.plan, record.plan.hosts()
    heard = {
        hosts[member]
        for link, *silences_s in zip(plan.links, up_s, down_s, strict=True)
        for member, silent_s in zip((link.dialer, link.listener), silences_s, strict=True)
        if silent_s < plan.silence_bound_s / 2
    }
    return heard - stopped_by_faults(record, end_s)


def _last_known(values: Vector) -> Vector:
    if not len(values):
        return np.full(values.shape[1], np.nan)
    last = np.where(np.isfinite(values), np.arange(len(values))[:, None], 0).max(axis=0)
    return np.asarray(values[last, np.arange(values.shape[1])])


def _quantiles(values: Vector) -> dict[str, float | None]:
    known = values[np.isfinite(values)]
    levels = {"p50": 0.5, "p95": 0.95, "max": 1.0}
    return {
        key: float(np.quantile(known, at)) if len(known) else None for key, at in levels.items()
    }
