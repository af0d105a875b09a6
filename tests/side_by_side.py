"""Several cases in one simulation, as disjoint parts of one network."""

from dataclasses import replace

import numpy as np

from cellprice.experiments.simulation.ensemble import Ensemble, simulate
from cellprice.experiments.simulation.links import Backhaul
from cellprice.radio.copies import stack
from cellprice.radio.evaluate import expected


def side_by_side(cases, settings, **keys):
    """As ``simulate`` for each pair of a network and a backhaul. The networks differ only in their
    cross gains and margins, and the backhauls in their one delay and their faults of links."""
    networks, backhauls = zip(*cases, strict=True)
    whole = replace(
        stack(networks[0], len(networks)),
        cross_gain=np.concatenate([each.cross_gain for each in networks]),
        margin=np.concatenate([each.margin for each in networks]),
    )
    delays, faults, cells = {}, [], networks[0].cells
    for copy, backhaul in enumerate(backhauls):
        delays |= {f"{copy}:{cell}": backhaul.delay_slots for cell in cells}
        for fault in backhaul.faults:
            hit = [f"{copy}:{cell}" for cell in fault.cells or cells]
            faults.append(fault.model_copy(update={"cells": hit}))
    (report_slots,) = {each.report_slots for each in backhauls}
    run = simulate(whole, settings, backhaul=Backhaul(delays, report_slots, faults), **keys)
    parts = (np.split(each, len(networks), axis=-1) for each in (run.prices, run.multipliers))
    for network, prices, multipliers in zip(networks, *parts, strict=True):
        gives = expected(network, prices)
        margin = np.tile(network.margin, (len(prices), 1, 1))
        yield Ensemble(run.slots, prices, multipliers, gives.revenue, gives.interference, margin)
