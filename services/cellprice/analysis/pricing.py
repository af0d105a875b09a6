"""What the recorded prices earned and caused in expectation, beside the optimum in force."""

import functools
import itertools
import math
import threading
from dataclasses import dataclass

import numpy as np

from cellprice.control.base import Method
from cellprice.control.methods import load_method
from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.radio.changes import apply_change
from cellprice.radio.evaluate import expected
from cellprice.radio.means import gains_at, has_traces
from cellprice.radio.network import Network
from cellprice.radio.optimum import Optimum, solve
from cellprice.record.reader import Record
from cellprice.record.series import Samples
from cellprice.scenario.build import make_network
from cellprice.scenario.model import Scenario

_REMEMBERED_OPTIMA = 4096
_optima: dict[tuple[object, ...], Optimum] = {}
_solving = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """Arrays are [time], [time, user] or [time, link], with NaN in gaps."""

    network: Network
    """As it is at the last time."""
    best: Optimum
    """Of that network."""
    times_s: Vector
    prices: Vector
    revenue: Vector
    interference: Vector
    sinr_db: Vector
    margin: Vector
    optimum: Vector
    """The optimum's revenue."""
    target: Vector
    """The optimum's interference: the margin, unless that is slack."""


def evaluate(record: Record, times_s: Vector, samples: Samples | None = None) -> Outcome:
    """``samples`` saves reading those times again. With gain traces, the optimum is that of the
    best fixed prices over these times."""
    samples = record.read(times_s) if samples is None else samples
    network = make_network(Scenario.model_validate(record.plan.spec))
    links, method = network.link_names, method_named(record.plan.method)
    power = method.power if method else None
    prices, silent = samples.of("price", links), _switched_off(record, network, times_s)
    silent &= np.isnan(prices)
    events = [each for each in record.events() if each.at <= times_s.max(initial=0.0)]
    edges = [0, *np.searchsorted(times_s, [each.at for each in events]), len(times_s)]
    revenue, optimum = np.empty((2, len(times_s)))
    interference, sinr_db, margin, target = np.empty((4, len(times_s), len(network.users)))
    for index, (first, last) in enumerate(itertools.pairwise(edges)):
        if index:
            network = apply_change(network, events[index - 1].model_dump(exclude_none=True))
        if first == last and index < len(events):
            continue
        part = slice(first, last)
        best = _optimum(record, network, times_s[part])
        cross, own = gains_at(network, times_s[part])
        paid = np.where(silent[part], network.total_max, prices[part])
        result = expected(network, paid, power, np.where(silent[part], 0.0, cross), own)
        revenue[part], interference[part] = result.revenue, result.interference
        sinr_db[part], margin[part] = result.sinr_db, network.margin
        optimum[part], target[part] = best.revenue, best.interference
    return Outcome(
        network, best, times_s, prices, revenue, interference, sinr_db, margin, optimum, target
    )


@functools.lru_cache(maxsize=32)
def method_named(name: str) -> Method | None:
    """None for a plug-in that cannot be loaded on this machine."""
    try:
        return load_method(name)
    except InputError:
        return None


def _switched_off(record: Record, network: Network, times_s: Vector) -> np.ndarray:
    """[time, link]: a fault holds the cell's process down, so it transmits nothing."""
    hosts = record.plan.hosts()
    stations = np.array([hosts[cell] for cell in network.cells])[network.link_cell]
    off = np.zeros((len(times_s), len(stations)), dtype=bool)
    for fault in record.faults(times_s.min(initial=math.inf)):
        if fault["stations"] and fault["fault"]["type"] in ("kill", "pause"):
            end_s = math.inf if fault["end_s"] is None else fault["end_s"]
            during = (times_s >= fault["start_s"]) & (times_s <= end_s)
            off |= during[:, None] & np.isin(stations, fault["stations"])
    return off


def _optimum(record: Record, network: Network, times_s: Vector) -> Optimum:
    window_s = None
    if has_traces(network) and len(times_s):
        # Rounding a window that moves spares a live view a solution every second.
        step_s = 1 if record.ended else max(round((times_s[-1] - times_s[0]) / 10), 1)
        start_s, end_s = (round(times_s[at] / step_s) * step_s for at in (0, -1))
        window_s = (start_s, max(end_s, start_s + step_s))
    arrays = (network.margin, network.active, network.cross_gain, network.own_gain)
    key = (record.run, window_s, hash(b"".join(each.tobytes() for each in arrays)))
    with _solving:
        if key not in _optima:
            if len(_optima) >= _REMEMBERED_OPTIMA:
                del _optima[next(iter(_optima))]
            _optima[key] = solve(network, window_s)
        return _optima[key]
