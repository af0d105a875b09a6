"""What users really received and cells really earned, from totals over every slot."""

from collections.abc import Sequence

import numpy as np

from cellprice.analysis.pricing.history import History
from cellprice.machine import Vector


def interference(history: History, edges_s: Vector, field: str = "interference_total") -> Vector:
    """[interval, user]: the mean between each two times."""
    network = history.first
    return network.per_user(_means(history, field, network.link_names, edges_s))


def loads(history: History, edges_s: Vector) -> Vector:
    """[interval, user]: interference over margin."""
    return interference(history, edges_s) / history.margins(edges_s)


def revenue(history: History, edges_s: Vector) -> Vector:
    """[interval], a slot. NaN in a record that does not have it."""
    return np.asarray(_means(history, "revenue_total", history.first.cells, edges_s).sum(axis=1))


def rates(history: History, edges_s: Vector) -> Vector:
    """[interval, cell]: W·log2(1 + p·h), summed over the cell's links. NaN likewise."""
    return _means(history, "rate_total", history.first.cells, edges_s)


def _means(history: History, field: str, names: Sequence[str], edges_s: Vector) -> Vector:
    """A cell whose process is down or paused transmits nothing, and that time counts. A cell with
    a slow clock has fewer and longer slots."""
    record, plan = history.record, history.record.plan
    if not record.has(field):
        return np.full((len(edges_s) - 1, len(names)), np.nan)
    slots = np.tile(np.diff(edges_s)[:, None] / plan.slot_s, len(names))
    hosts = plan.hosts()
    stations = np.array([hosts[name.partition("/")[0]] for name in names])
    for fault in record.faults(edges_s[0]):
        if fault["fault"]["type"] == "clock":
            during = (edges_s[1:] > fault["start_s"]) & (edges_s[:-1] < (fault["end_s"] or np.inf))
            counted = record.increments("slots", fault["stations"], edges_s)
            for station, own in zip(fault["stations"], counted.T, strict=True):
                slots[np.ix_(during, stations == station)] = np.maximum(own[during, None], 1.0)
    return record.increments(field, names, edges_s) / slots
