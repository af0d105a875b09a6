"""The cells of ``guard``: each link keeps to its budget, and bids for more."""

from typing import ClassVar

import numpy as np

from cellprice.control.base import LARGEST, CellController, CellSlot, Ranges, Settings
from cellprice.control.guard.grants import GRANT_FIELDS, Grant
from cellprice.control.guard.limits import fit, ratio, shortened
from cellprice.control.guard.value import Value, shifted_price
from cellprice.control.learning import BATCH_SLOTS
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

BID_ELASTICITY = 1.5
"""A link bids as if its demand fell with this power of the multiplier. Another true power changes
how fast the shares settle, but not where."""
_LISTEN_SLOTS = 100
"""A new cell is silent for this long, while it learns its gains."""
_LIMIT_SLOTS = 140.0
"""The limit on the debt and the credit of a link with the whole margin, in slots of that margin.
It weighs revenue against how far a window of 1,000 slots may stray."""
_LIMIT_BURSTS = 25.0
"""The limit has room for at least this many transmissions, which matters where they are rare."""
_SURCHARGE = 0.25
"""On debt and, as a discount, on credit: it brings both back to zero."""
_LATE_SURCHARGE = 3.0
"""Steepens the surcharge as debt nears the limit, since a high price earns more than silence."""
_MOST_DEBT_SLOTS = 1000
"""Debt beyond the limit is forgiven past this many slots of the budget: a longer silence would
mend no window that the debt has spoilt."""


class GuardCell(CellController):
    sends: ClassVar[Ranges] = {"bid": (0.0, LARGEST), **GRANT_FIELDS}
    saved: ClassVar = {
        "bid": "bid",
        "budget": "budget",
        "grant": "_grant",
        "value": "_value",
        "batch": "_batch",
        "next_slot": "_next_slot",
        "debt": "_debt",
        "limit": "_limit",
        "busy": "_busy",
        "aim": "_aim",
        "give": "_give",
    }

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        count, widths = tariff.link_count, np.bincount(tariff.link_cell)
        self._unit = tariff.bandwidth / tariff.nu
        self._silent_price = np.full(len(widths), tariff.total_max)[tariff.link_cell]
        self._grant = Grant(count)
        self._value = Value(tariff, self._silent_price)
        self._batch = np.zeros((5, count, BATCH_SLOTS))
        self._next_slot = 0
        self.bid, self.budget, self._debt, self._limit = np.zeros((4, count))
        self._busy = np.ones(count, dtype=bool)
        """It has traffic, as far as the cell can tell."""
        self._aim = np.zeros(count)
        """The fraction of the margin that it last had while it was busy."""
        self._give = 1 / widths[tariff.link_cell]

    @property
    def share(self) -> Vector:
        return self._grant.share

    @property
    def lease(self) -> Vector:
        return self._grant.lease

    @property
    def stamp(self) -> Vector:
        return self._grant.stamp

    def start(self, price: Vector) -> Vector:
        return fit(self.tariff, self._silent_price, self._give)

    def step(self, slot: CellSlot) -> Vector:
        """Every slot, with the learnt value v and elasticity e, and the forecast h:

        debt ← debt + g·p − budget,  z = debt / limit, within ±1
        w = v·exp((z/4 + 3·max(z, 0)²) / e), and no less than answers a multiplier of 0
        x = √(w·(w + h)) − c·mu/nu while debt < limit, and total_max otherwise
        """
        if slot.number != self._next_slot:
            self._grant.drop(slot.received)
            self.budget, self._debt, self._limit = np.zeros((3, len(self.budget)))
        self._next_slot = slot.number + 1
        value, forecast = self._value, self._value.own
        column = forecast.slots % BATCH_SLOTS
        cross, own = slot.cross_gain, slot.own_gain
        wanted = value.follow(cross * self._unit, own * self._unit)
        self._batch[:, :, column] = cross, own, slot.price, slot.interference, wanted
        self._debt += slot.interference - self.budget
        if column == BATCH_SLOTS - 1:
            self._learn()
            self._plan(slot)

        used = np.minimum(np.maximum(ratio(self._debt, self._limit), -1.0), 1.0)
        surcharge = used * (_SURCHARGE + _LATE_SURCHARGE * np.maximum(used, 0.0))
        charged = np.maximum(value.value * np.exp(surcharge / value.elasticity), value.least())
        price = shifted_price(charged, forecast.next) - self.tariff.offset
        price = np.where(self._debt < self._limit, price, self._silent_price)
        return fit(self.tariff, price, self._give)

    def _learn(self) -> None:
        """From the batch that has just ended."""
        tariff, unit = self.tariff, self._unit[:, None]
        cross, own, price, interference, wanted = self._batch
        could_send = tariff.power(price.T, own.T).any(axis=0)
        self._busy = interference.any(axis=1) | (self._busy & ~could_send)
        mean = wanted.sum(axis=1) / BATCH_SLOTS
        allowed = (fit(tariff, mean - tariff.offset, self._give) + tariff.offset) / mean
        self._value.learn(cross * unit, own * unit, wanted, allowed)

    def _plan(self, slot: CellSlot) -> None:
        """Once a batch, with the fraction f of the margin γ that the grant allows:

        budget = f·γ,  limit = max(140·γ·√f, 25·f·(interference of one transmission))
        bid = f·worth^1.5, or 0 without traffic
        """
        tariff, value, margin = self.tariff, self._value, slot.received["margin"]
        fraction = self._grant.renew(slot.received) * (value.own.slots >= _LISTEN_SLOTS)
        self.budget = fraction * margin
        # An idle link goes on planning for its old budget, which it will ask for again.
        self._aim = np.where((fraction > 0) & (self._busy | (self._aim == 0)), fraction, self._aim)
        value.aim(self._aim, margin)

        self._limit = np.maximum(
            _LIMIT_SLOTS * margin * np.sqrt(fraction), _LIMIT_BURSTS * fraction * value.burst()
        )
        most = self._limit + _MOST_DEBT_SLOTS * self.budget
        self._debt = np.minimum(np.maximum(self._debt, -self._limit), most)
        self.bid = shortened(self._aim * value.worth() ** BID_ELASTICITY * self._busy)

        # A shortfall from total_min goes to the links that lose least by a higher price.
        give = ratio(shifted_price(value.value, value.own.mean()), self._aim * margin)
        give = np.where((tariff.per_cell(give) > 0)[tariff.link_cell], give, 1.0)
        self._give = give / tariff.per_cell(give)[tariff.link_cell]
