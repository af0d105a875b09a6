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
_LEAST_MEMORY_SLOTS = 20.0
_STALE_SLOTS = 400.0
"""The round trip at which a bid is taken to be half out of date by the time that it is granted."""
_REMEMBERED = 0.25
"""Of the time that a link has been bidding: the memory is no longer, so the start is forgotten."""


def parts(tariff: Tariff, values: Vector) -> Vector:
    """Each link's part of the sum over its user's links."""
    return ratio(values, tariff.per_user(values)[tariff.link_user])


class Market(Checkpointed):
    """Weights rest where a unit of interference is worth the same to all the links of a user."""

    saved: ClassVar = {"weight": "_weight", "bidding_slots": "_bidding_slots"}

    def __init__(self, tariff: Tariff) -> None:
        self._tariff = tariff
        self._weight, self._bidding_slots = np.zeros((2, tariff.link_count))

    def clear(self, slot: MacroSlot, round_trip: Vector) -> tuple[Vector, Vector]:
        """The links' weights and the users' multipliers. With sums over a user's links, their
        mean round trip T, and k = c·mu/nu:

        demand = bid / (λ + k)^1.5, or an equal share for a link that holds nothing yet
        λ + k ← (λ + k)·(Σ demand)^(1/1.5)
        kept = weight·T / (T + 400) for an idle link, which may be busy when its grant comes
        target = kept + (1 − Σ kept)·demand / Σ demand
        weight ← weight + (target − weight)·BATCH_SLOTS / (20 + T² / 400)

        Fresh bids are thus followed closely, and stale ones averaged over many round trips.
        ``round_trip`` is 0 for a link that is out of touch.
        """
        tariff, user = self._tariff, self._tariff.link_user
        equal = parts(tariff, slot.active * 1.0)
        bidding = slot.active & (slot.received["lease"] > 0)
        demand = slot.received["bid"] / (slot.multiplier[user] + tariff.offset) ** BID_ELASTICITY
        demand = np.where(bidding, demand, equal)
        total = tariff.per_user(demand)
        shifted = (slot.multiplier + tariff.user_offset) * total ** (1 / BID_ELASTICITY)

        heard = parts(tariff, (self._weight + _LEAST_WEIGHT * equal) * (round_trip > 0))
        usual = tariff.per_user(heard * round_trip)[user]
        kept = self._weight * (slot.active & (demand == 0)) * usual / (usual + _STALE_SLOTS)
        rest = np.maximum(1 - tariff.per_user(kept), 0.0)[user]
        target = np.where(total[user] > 0, kept + rest * parts(tariff, demand), equal)
        self._bidding_slots = (self._bidding_slots + BATCH_SLOTS) * bidding
        longest = usual + _REMEMBERED * self._bidding_slots
        memory = _LEAST_MEMORY_SLOTS + np.minimum(usual**2 / _STALE_SLOTS, longest)
        self._weight += (target - self._weight) * BATCH_SLOTS / memory
        return self._weight + _LEAST_WEIGHT * equal, shifted - tariff.user_offset
