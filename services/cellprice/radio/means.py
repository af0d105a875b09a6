"""Mean gains that move, by a measured trace or a model of the channel."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from cellprice.channels.noise import Noise, noise_of
from cellprice.machine import Vector
from cellprice.radio.network import GainTrace, Indices, LinkChannel, Network

MeanGains = Callable[[Vector], tuple[Vector, Vector]]
"""From times to the mean cross gains and own gains in force, each as [time, link]."""


def has_traces(network: Network) -> bool:
    return bool(network.cross_traces or network.own_traces)


def traces_of(network: Network) -> list[GainTrace]:
    """Each once, however many links follow it."""
    traces = (*network.cross_traces.values(), *network.own_traces.values())
    return list({id(each.times_s): each for each in traces}.values())


def means_move(network: Network) -> bool:
    return has_traces(network) or any(_moving(network))


def moved_by_plugin(network: Network) -> bool:
    """Then ``gains_at`` runs a user's code, so a record keeps the mean gains themselves."""
    return any(each.model.type == "plugin" for each in _moving(network))


def fastest_change_s(network: Network) -> float:
    """Samples further apart than this can miss what the gains do."""
    steps = (np.diff(each.times_s) for each in traces_of(network))
    return min(
        [
            *(float(np.median(each)) for each in steps if len(each)),
            *(each.model.change_s for each in network.channels),
        ],
        default=math.inf,
    )


def factors_at(traces: Mapping[int, GainTrace], links: Indices, times_s: Vector) -> Vector:
    """[time, link]: the factor on each mean gain; 1 for a link without a trace."""
    factors = np.ones((len(times_s), len(links)))
    held: dict[tuple[int, float, float], Indices] = {}  # a table's traces share their times
    for column, link in enumerate(links.tolist()):
        if trace := traces.get(link):
            if (clock := (id(trace.times_s), trace.offset_s, trace.period_s)) not in held:
                phase_s = (times_s + trace.offset_s) % trace.period_s
                held[clock] = np.searchsorted(trace.times_s, phase_s, side="right") - 1
            factors[:, column] = trace.factors[held[clock]]
    return factors


def gains_at(network: Network, times_s: Vector) -> tuple[Vector, Vector]:
    """As ``MeanGains``. An idle link counts as having no cross gain."""
    links = np.arange(len(network.link_cell))
    cross = network.cross_gain * factors_at(network.cross_traces, links, times_s)
    own = network.own_gain * factors_at(network.own_traces, links, times_s)
    if len(times_s) and (moving := list(_moving(network))):
        streams = [(network.seed, cell) for cell in network.cells]
        keys = noise_of(streams, np.bincount(network.link_cell).tolist()).keys
        slots = np.rint(times_s / network.slot_s).astype(np.int64)
        for each in moving:
            noise = Noise(keys[each.links]).apart(each.stream)
            factors = each.model.factors(slots, network.slot_s, noise)
            cross[:, each.links] *= factors[:, 0]
            if each.model.acts_as == "mean":
                own[:, each.links] *= factors[:, 1]
    return cross, own


def _moving(network: Network) -> Iterator[LinkChannel]:
    return (each for each in network.channels if each.model.acts_as in ("mean", "traffic"))
