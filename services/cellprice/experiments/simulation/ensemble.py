"""Many seeds of one network at once, as expected values at their prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellprice.control.base import Settings
from cellprice.control.methods import load_method
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.simulation.loop import Events, Loop
from cellprice.machine import Vector
from cellprice.radio.changes import apply_change
from cellprice.radio.evaluate import expected
from cellprice.radio.means import gains_at
from cellprice.radio.network import Indices, Network


@dataclass(frozen=True)
class Ensemble:
    """Expected values of the prices in force at the start of each sampled slot."""

    slots: Indices
    """[time]"""
    prices: Vector
    """[time, seed, link]"""
    multipliers: Vector
    """[time, seed, user]"""
    revenue: Vector
    """[time, seed]"""
    interference: Vector
    """[time, seed, user]"""
    margin: Vector
    """[time, 1, user]"""


def simulate(
    network: Network,
    settings: Settings,
    *,
    slots: int,
    seeds: Sequence[int],
    backhaul: Backhaul | None = None,
    events: Events = (),
    sample_slots: int = 10,
    slot_s: float = 0.001,
) -> Ensemble:
    """``slot_s`` places faults and moving gains, whose times are in seconds."""
    loop = Loop(network, settings, seeds, backhaul or Backhaul(), events, slot_s)
    prices, multipliers = [], []
    for slot in range(0, slots, sample_slots):
        loop.run_until(slot)
        prices.append(loop.prices())
        multipliers.append(loop.macro.machine.decisions())
    sampled, shape = np.arange(0, slots, sample_slots), (len(prices), len(seeds), -1)
    by_seed, power = np.reshape(prices, shape), load_method(settings.method).power
    networks, period = _periods(network, events, sampled)
    parts = []
    for index, each in enumerate(networks):
        times_s = sampled[period == index] * slot_s
        gains = [gains_at(replace(each, seed=seed, slot_s=slot_s), times_s) for seed in seeds]
        cross, own = np.moveaxis(np.array(gains), 0, 2)
        parts.append(expected(each, by_seed[period == index], power, cross, own))
    return Ensemble(
        slots=sampled,
        prices=by_seed,
        multipliers=np.reshape(multipliers, shape),
        revenue=np.concatenate([part.revenue for part in parts]),
        interference=np.concatenate([part.interference for part in parts]),
        margin=np.array([each.margin for each in networks])[period, None],
    )


def _periods(network: Network, events: Events, slots: Indices) -> tuple[list[Network], Indices]:
    """The network at first and after each event, and which of those holds in each slot."""
    events, networks = sorted(events, key=lambda event: event[0]), [network]
    for _, change in events:
        networks.append(apply_change(networks[-1], change))
    return networks, np.searchsorted([slot for slot, _ in events], slots, side="right")
