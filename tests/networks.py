"""Pricing networks for tests, built without a scenario file."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellprice.experiments.simulation.links import Backhaul
from cellprice.faults.registry import make_fault
from cellprice.radio.evaluate import expected
from cellprice.radio.means import gains_at
from cellprice.radio.network import Network
from cellprice.radio.optimum import solve


def build(margins_db, cells, *, total_min, total_max, power_cost=0.1):
    """``cells`` maps a name to (mu, nu, [(user index, cross gain, own gain), ...])."""
    links = [(at, *link) for at, cell in enumerate(cells.values()) for link in cell[2]]
    cell, user, cross, own = map(np.array, zip(*links, strict=True))
    return Network(
        users=tuple(f"m{at + 1}" for at in range(len(margins_db))),
        margin=10 ** (np.array(margins_db) / 10),
        signal=np.full(len(margins_db), 10**3.045),
        noise=1.0,
        cells=tuple(cells),
        mu=np.array([float(each[0]) for each in cells.values()]),
        nu=np.array([float(each[1]) for each in cells.values()]),
        active=np.ones(len(cells), dtype=bool),
        link_cell=cell,
        link_user=user,
        cross_gain=cross.astype(float),
        own_gain=own.astype(float),
        bandwidth=1.0,
        power_cost=power_cost,
        total_min=total_min,
        total_max=total_max,
    )


def paper(margin_db=-3.0):
    first, second = (0, 3, 3), (1, 3, 3)
    cells = {"s1": (1, 1, [first]), "s2": (1, 1, [first, second]), "s3": (1, 1, [second])}
    return build([margin_db] * 2, cells, total_min=0.9, total_max=20.0)


def uneven():
    cells = {
        "a": (2, 1, [(0, 2, 5)]),
        "b": (1, 0.8, [(0, 1.5, 3), (1, 3, 4)]),
        "c": (1, 1.5, [(1, 4, 2)]),
    }
    return build([0.0, 1.0], cells, total_min=0.5, total_max=3.0)


def in_physical_units(network, scale=1e-11):
    return replace(network, cross_gain=network.cross_gain * scale, margin=network.margin * scale)


def random_network(seed, *, cells=None, users=None, decades=1.0):
    """Cross gains span ``decades``. Margins are what some allowed prices cause, so they can be
    met; the limits are close enough to those prices that either often binds."""
    random = np.random.default_rng(seed)
    users = users or int(random.integers(1, 5))
    cells = cells or int(random.integers(2, 9))
    described = {}
    for at in range(cells):
        chosen = random.choice(users, random.integers(1, min(users, 3) + 1), replace=False)
        links = [
            (user, 5 * 10 ** -random.uniform(0, decades), 2 * 10 ** random.uniform(0, decades / 2))
            for user in chosen
        ]
        described[f"c{at}"] = (*2 ** random.uniform(-1, 1, 2), links)
    network = build(
        [0.0] * users,
        described,
        total_min=float(random.choice([0.0, 0.1, 0.5, 1.0, 2.0])),
        total_max=float(random.choice([3.0, 5.0, 20.0, 1000.0])),
        power_cost=float(10 ** random.uniform(-1.5, -0.5)),
    )
    widths = np.bincount(network.link_cell)[network.link_cell]
    wanted = random.uniform(0.3, 2.5, users)[network.link_user]
    caused = expected(network, np.minimum(wanted, 0.9 * network.total_max / widths)).interference
    return replace(network, margin=np.where(caused > 0, caused, 1.0))


class Steady(NamedTuple):
    revenue: float
    """Over the optimum; mean of the seeds."""
    worst: float
    """Interference over margin of the worst user of any seed."""
    rms: float
    """Of interference less the optimum's, over the margin; mean of the seeds."""


def steady(network, ensemble):
    """The second half of a simulation, against the optimum of ``network``."""
    best, half = solve(network), len(ensemble.slots) // 2
    error = (ensemble.interference[half:] - best.interference) / network.margin
    return Steady(
        revenue=ensemble.revenue[half:].mean() / best.revenue,
        worst=(ensemble.interference[half:].mean(axis=0) / network.margin).max(),
        rms=np.sqrt((error**2).mean(axis=(0, 2))).mean(),
    )


_NEAR = Backhaul(5, 10)


def near(**fault):
    return replace(_NEAR, faults=[make_fault(fault)])


def _cut(cell):
    return {"type": "partition", "cells": [cell], "at": "16s", "duration": "5s"}


CONDITIONS = {
    # name: (network, backhaul, initial price)
    **{f"{each} slots each way": (paper(), Backhaul(each, 10), None) for each in (0, 50, 100, 500)},
    "start at price 10": (paper(), _NEAR, 10.0),
    "margin 4 dB": (paper(4.0), _NEAR, None),
    "s2 cut off for 5,000 slots": (paper(), near(**_cut("s2")), None),
    "30% loss in bursts of 10": (paper(), near(type="loss", probability=0.3, burst=10), None),
    "macro station restarts": (
        paper(),
        near(type="kill", cells=["mbs"], at="16s", duration="2s"),
        None,
    ),
    "uneven": (uneven(), Backhaul({"c": 200}, 10, [make_fault(_cut("a"))]), None),
    "gains and margins × 1e-11": (in_physical_units(paper()), _NEAR, None),
}


def frozen_at(network: Network, time_s: float) -> Network:
    """The network with its mean gains stopped at one moment."""
    cross, own = gains_at(network, np.array([time_s]))
    still = tuple(each for each in network.channels if each.model.acts_as == "fading")
    return replace(
        network,
        cross_gain=cross[0],
        own_gain=own[0],
        cross_traces={},
        own_traces={},
        channels=still,
    )
