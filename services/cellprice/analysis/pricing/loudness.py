"""Links so loud that single transmissions, and not the loop, make a user's interference jump."""

from typing import NamedTuple

import numpy as np

from cellprice.analysis.pricing.expected import Outcome
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.outage import Flags
from cellprice.radio.tariff import Tariff
from cellprice.record.series import mean

_LOUD_SLOTS = 100.0
"""Of the margin, spent by one transmission. Where such bursts alone use up the margin, they move a
mean over 1,000 slots by 0.3 of it. The paper's links reach 60 when they pay nothing."""


class Loudness(NamedTuple):
    users: Flags
    """Those who have such a link."""
    words: str


def loudest(history: History, outcome: Outcome) -> Loudness | None:
    """At the recorded prices. A link is taken to transmit as often as under Rayleigh fading."""
    first = history.first
    bursts, chances = np.zeros((2, *outcome.prices.shape))
    for network, part in history.split(outcome.times_s):
        cross, own = history.gains(network, outcome.times_s[part])
        level = Tariff.of(network).level(outcome.prices[part])
        bursts[part] = cross * level / network.margin[network.link_user]
        chances[part] = np.exp(-1 / (level * own)) * network.active[network.link_cell]
    squares, loads = (np.nan_to_num(mean(bursts**power * chances)) for power in (2, 1))
    loud = squares > _LOUD_SLOTS * np.maximum(loads, 1.0)
    if not loud.any():
        return None
    link = int((squares * loud).argmax())
    slots = squares[link] / loads[link]
    return Loudness(
        np.isin(np.arange(len(first.users)), first.link_user[loud]),
        f"The link {first.link_names[link]} is too loud: at the prices that it was given, one "
        f"transmission can spend about {slots:,.0f} slots of the margin.",
    )
