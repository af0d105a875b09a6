"""From the cells' bids to the weights by which a margin is shared."""

from typing import ClassVar

import numpy as np

from cellprice.control.base import MacroSlot
from cellprice.control.checkpointed import Checkpointed
from cellprice.control.guard.cell import BID_ELASTICITY
from cellprice.control.guard.limits import ratio
from cellprice.control.learning import BATCH_SLOTS
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

_LEAST_WEIGHT = 0.01
"""Of an equal share. Every link gets this much more than it bids for, so that it can come back."""
_RECENT_SLOTS = 20.0
_RECENT_ROUND_TRIPS = 0.15
"""Together, the memory of the recent target. It damps the loop from bid to grant to bid."""
_LONGEST_MEMORY_SLOTS = 20_000.0
"""That of the usual target grows to this, at half the pace of time so that the start fades."""
_STALE_SLOTS = 500.0
"""At this round trip recent bids count half, which suits shadowing at the speed of a car."""
_IDLE_SLOTS = 400.0
"""At this round trip an idle link keeps half its weight, in case it is busy when a grant comes."""


def parts(tariff: Tariff, values: Vector) -> Vector:
    """Each link's part of the sum over its user's links."""
    return ratio(values, tariff.per_user(values)[tariff.link_user])


class Market(Checkpointed):
    """Weights rest where a unit of interference is worth the same to all the links of a user."""

    saved: ClassVar = {"weight": "_weight", "recent": "_recent", "usual": "_usual", "age": "_age"}

    def __init__(self, tariff: Tariff) -> None:
        self._tariff = tariff
        self._weight, self._recent, self._usual = np.zeros((3, tariff.link_count))
        self._age = np.zeros(tariff.link_count)
        """For how many slots it has been bidding."""

    def clear(self, slot: MacroSlot, round_trip: Vector) -> tuple[Vector, Vector]:
        """The links' weights and the users' multipliers. With sums over a user's links, their
        mean round trip T, and k = c·mu/nu:

        demand = bid / (λ + k)^1.5, or an equal share for a link that holds nothing yet
        λ + k ← (λ + k)·(Σ demand)^(1/1.5)
        kept = weight·T / (T + 400) for an idle link, and 0 for the others
        target = kept + (1 − Σ kept)·demand / Σ demand
        weight = usual + (recent − usual) / (1 + (T/500)²), from two running means of the target

        Fresh bids are thus followed closely, and stale ones count only through their long mean.
        ``round_trip`` is 0 for a link that is out of touch.
        """
        tariff, user = self._tariff, self._tariff.link_user
        equal = parts(tariff, slot.active.astype(float))
        bidding = slot.active & (slot.received["lease"] > 0)
        demand = slot.received["bid"] / (slot.multiplier[user] + tariff.offset) ** BID_ELASTICITY
        demand = np.where(bidding, demand, equal)
        total = tariff.per_user(demand)
        shifted = (slot.multiplier + tariff.user_offset) * total ** (1 / BID_ELASTICITY)

        heard = parts(tariff, (self._weight + _LEAST_WEIGHT * equal) * (round_trip > 0))
        delay = tariff.per_user(heard * round_trip)[user]
        kept = self._weight * (slot.active & (demand == 0)) * delay / (delay + _IDLE_SLOTS)
        rest = np.maximum(1 - tariff.per_user(kept), 0.0)[user]
        target = np.where(total[user] > 0, kept + rest * parts(tariff, demand), equal)

        self._age = (self._age + BATCH_SLOTS) * bidding
        short = _RECENT_SLOTS + _RECENT_ROUND_TRIPS * delay
        long = _RECENT_SLOTS + np.minimum(delay + self._age / 2, _LONGEST_MEMORY_SLOTS)
        self._recent += (target - self._recent) * BATCH_SLOTS / short
        self._usual += (target - self._usual) * BATCH_SLOTS / long
        trust = 1 / (1 + (delay / _STALE_SLOTS) ** 2)
        self._weight = self._usual + (self._recent - self._usual) * trust
        return (self._weight + _LEAST_WEIGHT * equal) * slot.active, shifted - tariff.user_offset
