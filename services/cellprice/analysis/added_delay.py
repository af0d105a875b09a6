"""The delay that the machine added to the loop, apart from what faults or a real line added.

A link's staleness shows how much longer its loop took than was asked, but not why. Each process
times its own wake-ups, which only the machine can hold up. The machine's delay is that excess,
kept between the least and the most that those waits explain.
"""

import re
from typing import NamedTuple

import numpy as np

from cellprice.analysis import links
from cellprice.analysis.judge import Stretch
from cellprice.files import Json
from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.record.series import Samples, mean
from cellprice.units import parse_duration

_POINTS = 200
_WAITS_AT_A_STATION, _WAITS_AT_THE_PROXY = 2, 4
"""In one round trip, each way: to be read, and to be sent."""
_LATEST_SLOT_MS = 1000.0
"""A station leaves out a slot that is later."""


class AddedDelay(NamedTuple):
    """[link], as means over a stretch."""

    machine_ms: Vector
    asked_ms: Vector
    rest_ms: Vector
    """The loop's delay without the machine's: faults, a real line and the wait for a report."""


def link_samples(record: Record, stretch: Stretch, points: int = _POINTS) -> Samples:
    return record.read(record.grid(stretch.start_s, stretch.end_s, min(points, _POINTS)))


def added_delay(record: Record, stretch: Stretch, samples: Samples) -> AddedDelay:
    plan = record.plan
    report_ms = plan.report_every_s * 1e3
    asked_ms = np.nan_to_num(mean(links.asked_round_trips_ms(plan, samples)))
    stale_ms = mean(links.staleness_slots(plan, samples)) * plan.slot_s * 1e3
    excess_ms = np.fmax(stale_ms - report_ms, mean(links.round_trips_ms(plan, samples))) - asked_ms
    least, most = _lags_ms(record, stretch, samples)
    index, hosts = {each.name: at for at, each in enumerate(plan.stations)}, plan.hosts()
    ends = np.array([[index[hosts[e.dialer]], index[hosts[e.listener]]] for e in plan.links], int)
    least_ms = np.maximum(least[ends].max(axis=1), least[-1])
    most_ms = _WAITS_AT_A_STATION * most[ends].sum(axis=1) + _WAITS_AT_THE_PROXY * most[-1]
    machine_ms = np.fmax(np.minimum(excess_ms, most_ms), least_ms)
    rest_ms = asked_ms + report_ms + np.fmax(excess_ms - machine_ms, 0.0)
    return AddedDelay(machine_ms, asked_ms, rest_ms)


def delay_figures(record: Record, stretch: Stretch, samples: Samples) -> Json:
    """Each is the highest of the links'. A simulated run has neither."""
    if record.simulated or not len(samples.times_s):
        return dict.fromkeys(("asked_round_trip_ms", "machine_delay_ms"))
    delay = added_delay(record, stretch, samples)
    return {
        "asked_round_trip_ms": float(delay.asked_ms.max()),
        "machine_delay_ms": float(delay.machine_ms.max()),
    }


def left_out(record: Record, stretch: Stretch) -> list[tuple[str, Stretch]]:
    """Each time that a station fell so far behind that it left out slots of the stretch."""
    found = []
    for note in record.notes(stretch.start_s, kind="stalled"):
        if behind := re.match(r"fell ([\d.]+) s behind", note.text):
            start_s = max(note.time_s - float(behind[1]), stretch.start_s)
            if start_s < (end_s := min(note.time_s, stretch.end_s)):
                found.append((note.subject, Stretch(start_s, end_s)))
    return found


def _lags_ms(record: Record, stretch: Stretch, samples: Samples) -> tuple[Vector, Vector]:
    """The least and the most mean wait of each station, and last of the proxy. They differ in a
    record from before processes timed their waits, which has only counts of late slots."""
    names = [*(station.name for station in record.plan.stations), "proxy"]
    edges_s = np.array([stretch.start_s, stretch.end_s])
    if record.has("lag_total"):
        lags_ms = record.increments("lag_total", names, edges_s)[0] / max(stretch.length_s, 1e-6)
        return lags_ms, lags_ms
    slots, late = (record.increments(f, names[:-1], edges_s)[0] for f in ("slots", "late_slots"))
    share, proxy_ms = late / np.maximum(slots, 1), _overdue_at_proxy_ms(record, stretch, samples)
    return (
        np.r_[share * record.plan.report_every_s * 1e3, proxy_ms],
        np.r_[share * _LATEST_SLOT_MS / 2, proxy_ms],
    )


def _overdue_at_proxy_ms(record: Record, stretch: Stretch, samples: Samples) -> float:
    """How much longer than asked it held messages, unless a fault may have made them queue."""
    for each in record.faults(stretch.start_s):
        fault = each["fault"]
        if each["start_s"] < stretch.end_s and not (
            fault["type"] == "latency"
            and each.get("source") != "proxy"
            and parse_duration(fault.get("jitter") or "0s") <= record.plan.report_every_s
        ):
            return 0.0
    names = links.link_names(record.plan)
    overdue_ms = [
        samples.of(f"applied_{side}_ms", names) - samples.of(f"asked_{side}_ms", names)
        for side in ("up", "down")
    ]
    return float(np.fmax(mean(np.array(overdue_ms), axis=None), 0.0))
