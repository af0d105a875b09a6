"""A step for ``sync`` that suits the number of rounds it gets.

Between rounds nothing moves, so a run of n rounds is the same as one of n slots with no delay.
That is cheap to simulate for many steps and seeds.
"""

from dataclasses import replace

import numpy as np

from cellprice.building.network import make_network, make_settings
from cellprice.control.base import Settings
from cellprice.errors import InputError
from cellprice.experiments.simulation.ensemble import simulate
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.simulation.loop import Loop
from cellprice.faults.base import LinkFault
from cellprice.radio.network import Network
from cellprice.scenario.model import Scenario

_FACTORS = 2.0 ** np.arange(8)
_PROBE_SLOTS = 4000
_MOST_ROUNDS = 1500
_FIRST_SEED = 10**9
"""Far from those of any experiment."""
_LINKS_AT_ONCE = 64


def tuned_sync_step(scenario: Scenario) -> float:
    """The best of 1, 2, 4 … 128 times the scenario's step, by revenue that keeps to the margins."""
    network, settings = make_network(scenario), make_settings(scenario)
    round_s = _round_s(scenario, network)
    rounds = max(round(scenario.duration / round_s), 2)
    # One sample a round is as good as independent, whatever the Doppler shift.
    slow = tuple(each for each in network.channels if each.model.change_s)
    seeds = range(_FIRST_SEED, _FIRST_SEED + max(_LINKS_AT_ONCE // len(network.link_cell), 1))

    def merit(step: float) -> float:
        ensemble = simulate(
            replace(network, channels=slow),
            replace(settings, method="sync", step=step),
            slots=min(rounds, _MOST_ROUNDS),
            seeds=seeds,
            sample_slots=max(min(rounds, _MOST_ROUNDS) // 100, 1),
            slot_s=round_s,
        )
        load = np.maximum((ensemble.interference / ensemble.margin).max(axis=-1), 1.0)
        return float((ensemble.revenue / load**2).mean())

    return max((float(f"{factor * settings.step:.6g}") for factor in _FACTORS), key=merit)


def _round_s(scenario: Scenario, network: Network) -> float:
    """How long a round takes behind the faults that last the whole run."""
    lasting = [f for f in scenario.faults if isinstance(f, LinkFault) and not (f.at or f.duration)]
    backhaul = Backhaul(0, round(scenario.report_every / scenario.slot), lasting)
    try:
        loop = Loop(network, Settings("sync"), [_FIRST_SEED], backhaul, (), scenario.slot)
    except InputError:  # a fault that cannot be simulated
        return scenario.report_every
    loop.run_until(_PROBE_SLOTS)
    rounds = loop.macro.machine.message(f"0:{network.cells[0]}")["rounds"][0]
    return _PROBE_SLOTS * scenario.slot / max(rounds, 1)
