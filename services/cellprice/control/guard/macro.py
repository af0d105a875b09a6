"""The macro station of ``guard``: it shares each margin out by the cells' bids."""

from typing import ClassVar

import numpy as np

from cellprice.control.base import LARGEST, Flags, MacroController, MacroSlot, Ranges, Settings
from cellprice.control.guard.grants import GRANT_FIELDS, QUIET_SLOTS, Ledger
from cellprice.control.guard.market import Market, parts
from cellprice.control.learning import BATCH_SLOTS
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

MOST_OVERLAP = 0.25
"""Of the margin: how far the leases that may be in use can ever add up past it."""
_OVERLAP_SLOTS = 125.0
"""The overlap lasts about a round trip, and is held to this many slots' worth of the margin."""


class GuardMacro(MacroController):
    sends: ClassVar[Ranges] = {"margin": (0.0, LARGEST), **GRANT_FIELDS}
    saved: ClassVar = {
        "margin": "margin",
        "stamp": "stamp",
        "shares": "_shares",
        "leases": "_leases",
        "next_slot": "_next_slot",
        "born": "_born",
        "reported": "_reported",
        "answered": "_answered",
        "answered_at": "_answered_at",
        "market": "_market",
    }

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        self.margin = np.zeros(tariff.link_count)
        self._market = Market(tariff)
        self._next_slot = 0
        self._begin(0)

    @property
    def share(self) -> Vector:
        return self._shares.granted

    @property
    def lease(self) -> Vector:
        return self._leases.granted

    def step(self, slot: MacroSlot) -> Vector:
        """Every ``BATCH_SLOTS``: take in confirmations, weigh the bids, and grant."""
        if slot.number != self._next_slot:
            self._begin(slot.number)
        else:
            self._reported |= slot.fresh
        self._next_slot = slot.number + 1
        if slot.number % BATCH_SLOTS:
            return slot.multiplier
        if slot.number == 0:
            self._open(slot)
        self._confirm(slot)
        weight, multiplier = self._weigh(slot)
        self._grant(slot, weight)
        return multiplier

    def _begin(self, number: int) -> None:
        """Forget all grants. After a restart, those in a checkpoint need not be the newest."""
        count = self.tariff.link_count
        self._shares, self._leases = Ledger(self.tariff), Ledger(self.tariff)
        self._born = number
        self._reported = np.zeros(count, dtype=bool)
        self.stamp = np.zeros(count)
        """0, which grants nothing, until it is known what the link holds."""
        self._answered = np.zeros(count)
        """The newest stamp of this process that a report has repeated."""
        self._answered_at = np.full(count, -np.inf)

    def _open(self, slot: MacroSlot) -> None:
        """In a run's first slot nobody holds anything, so equal shares need no confirmation."""
        self.stamp.fill(1.0)
        equal = parts(self.tariff, slot.active.astype(float))
        for ledger in (self._shares, self._leases):
            ledger.grant(equal, np.ones(self.tariff.user_count), slot.active, self.stamp)

    def _confirm(self, slot: MacroSlot) -> None:
        stamp = slot.received["stamp"]
        found = self._reported & (self.stamp == 0)
        newer = (stamp > np.maximum(self._answered, self._born)) & (stamp <= self.stamp)
        for ledger, name in ((self._shares, "share"), (self._leases, "lease")):
            if found.any():
                ledger.inherit(found, slot.received[name])
            ledger.confirm(newer, slot.received[name], stamp)
        self._answered = np.where(newer, stamp, self._answered)
        self._answered_at = np.where(newer, slot.number, self._answered_at)
        self.stamp = np.where(found | (self.stamp > 0), slot.number + 1.0, 0.0)

    def _weigh(self, slot: MacroSlot) -> tuple[Vector, Vector]:
        """The links' weights and the users' multipliers."""
        return self._market.clear(slot, self._round_trips(slot))

    def _grant(self, slot: MacroSlot, weight: Vector) -> None:
        """A link that is out of touch keeps its share, and the others divide the rest by weight.

        After a restart, the rest is only what the links heard from were holding, until every
        link of the user has confirmed a grant of the new process.
        """
        tariff, user = self.tariff, self.tariff.link_user
        round_trip = self._round_trips(slot)
        in_touch: Flags = round_trip > 0
        counted = slot.active | in_touch
        unsure = tariff.per_user(1.0 * (slot.active & (self._answered == 0) & (self._born > 0))) > 0
        capacity = np.where(unsure, np.minimum(self._shares.inherited(), 1.0), 1.0)
        kept = tariff.per_user(self._shares.reserved() * (slot.active & ~in_touch))
        rest = np.maximum(capacity - kept, 0.0)[user] * parts(tariff, weight * in_touch)
        wanted = np.where(in_touch, rest, self.share * slot.active)
        self._shares.grant(wanted, capacity, counted, self.stamp)

        longest = np.full(tariff.user_count, _OVERLAP_SLOTS / MOST_OVERLAP)
        np.maximum.at(longest, user, round_trip)
        capacity = np.where(unsure, self._leases.inherited(), 1 + _OVERLAP_SLOTS / longest)
        self._leases.grant(wanted, capacity, counted, self.stamp)
        self.margin = slot.margin[user]

    def _round_trips(self, slot: MacroSlot) -> Vector:
        """Per link: the age of the newest grant that it has confirmed; 0 if it is out of touch."""
        in_touch = slot.number - self._answered_at <= QUIET_SLOTS
        return (slot.number + 1 - self._answered) * in_touch
