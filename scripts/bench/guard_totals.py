"""What guard's benchmarks share: quick simulated runs, judged by the cells' running totals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellprice.building.network import make_network, make_settings
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.simulation.loop import Loop
from cellprice.radio.chance import chance_above, variances
from cellprice.radio.clairvoyant import clairvoyant
from cellprice.radio.means import gains_at, means_move

THRESHOLD = 1.25


class Runs(NamedTuple):
    load: np.ndarray
    """[window, seed, user]"""
    revenue: float
    """In a slot of the second half."""

    @property
    def outage(self):
        """Per user."""
        return (self.load > THRESHOLD).mean(axis=(0, 1))


def simulated(scenario, seeds, windows):
    network, slot_s, slots = make_network(scenario), scenario.slot, scenario.outage.window_slots
    backhaul = Backhaul(0, round(scenario.report_every / slot_s), scenario.faults)
    events = [(round(e.at / slot_s), e.model_dump(exclude_none=True)) for e in scenario.events]
    loop = Loop(network, make_settings(scenario), seeds, backhaul, events, slot_s)
    lives, caused, earned = {}, [0 * np.tile(network.margin, len(seeds))], [0.0]
    for window in range(windows):
        loop.run_until(slots * (window + 1))
        lives |= dict.fromkeys(host.process.machine for host in loop.hosts)
        caused.append(sum(machine.caused() for machine in lives))
        earned.append(sum(machine.sample()["revenue_total"].sum() for machine in lives))
    load = np.diff(caused, axis=0).reshape(windows, len(seeds), -1) / slots / network.margin
    return Runs(load, np.diff(earned)[windows // 2 :].mean() / slots / len(seeds))


def _optimum(scenario, span_s, moments):
    network = replace(make_network(scenario), seed=scenario.seed)
    count = moments if means_move(network) else 1
    times_s = span_s[0] + (np.arange(count) + 0.5) / count * (span_s[1] - span_s[0])
    gains = gains_at(network, times_s)
    return network, gains, clairvoyant(network, *gains)


def optimal_revenue(scenario, windows):
    """In a slot of the second half. A few moments earn most of it, so it takes many to find."""
    end_s = windows * scenario.outage.window_slots * scenario.slot
    return _optimum(scenario, (end_s / 2, end_s), 1000)[2].revenue.mean()


def outage_by_chance(scenario, windows):
    """Per user, at the optimum."""
    slots = scenario.outage.window_slots
    network, gains, best = _optimum(scenario, (0, windows * slots * scenario.slot), 120)
    variance = variances(network, best.prices, *gains, slots).interference
    return chance_above(best.interference, variance, THRESHOLD * network.margin).mean(axis=0)
