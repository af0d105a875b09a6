"""A method with nothing to tune: cells report demand curves, and the macro station clears them.

A cell plays its best response to the newest multiplier, over what it has learnt of its channels.
It reports the interference that it expects, the multiplier that this answers, and how steeply it
would give way. The macro station carries each report forward to the present multiplier, so a
correction that is still on its way is not made twice. That is what removes the oscillation.
"""

from typing import ClassVar

import numpy as np

from cellprice.control.base import (
    LARGEST,
    CellController,
    CellSlot,
    MacroController,
    MacroSlot,
    Method,
    Ranges,
    Settings,
)
from cellprice.control.learning import BATCH_SLOTS, ChannelEstimate
from cellprice.machine import Vector
from cellprice.radio.response import respond
from cellprice.radio.tariff import Tariff

_HELD_ELASTICITY = 0.2
"""The share of its free elasticity that a link is credited with while a limit or a partition holds
its price. With none, a multiplier would run away from a price that is about to come free."""
_MOST_ELASTICITY = 20.0
_LAG_LOOPS = 0.5
_LAG_SLOTS = 4 * BATCH_SLOTS
"""The multiplier closes its gap over half a measured loop, plus the time a cell takes to answer."""
_SILENT_LOOPS = 4
_SILENT_SLOTS = 200
"""A link that has not answered for that many loops, and this many slots more, is silent."""
_LARGEST_EXPONENT = 30
"""Keeps a prediction finite, however far the multiplier has moved since the report."""
_TRACE_DEMAND = 1e-9
"""Of the margin, on every link: it keeps means over links defined when all are silent."""
_LEAST_ELASTICITY = 1e-3
"""Keeps the slope of a user's demand above zero."""
_LARGEST_GAP = 1.0
"""In log(multiplier + offset): a demand curve is trusted no further than this."""
_CEILING = 1e9
"""Times the largest price: where the multiplier of a margin that cannot be met stops."""


class RobustCell(CellController):
    """Answers the newest multiplier, and sends a demand curve for each link.

    >>> cell = RobustCell(tariff, Settings())
    >>> _ = [cell.step(at_cells._replace(received={"informed": 0 * ones})) for _ in range(10)]
    >>> cell.demand.round(1)
    array([0.5, 0.5])
    """

    sends: ClassVar[Ranges] = {
        "demand": (0.0, LARGEST),
        "answers": (0.0, LARGEST),
        "elasticity": (0.0, _MOST_ELASTICITY),
    }
    saved: ClassVar = {
        "demand": "demand",
        "answers": "answers",
        "elasticity": "elasticity",
        "_estimate": "_estimate",
        "_gains": "_gains",
        "_filled": "_filled",
    }

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        self.demand = np.zeros(tariff.link_count)
        self.answers = np.zeros(tariff.link_count)
        self.elasticity = np.zeros(tariff.link_count)
        self._estimate = ChannelEstimate(tariff)
        self._gains = np.zeros((2, tariff.link_count, BATCH_SLOTS))
        self._filled = 0

    def step(self, slot: CellSlot) -> Vector:
        """Every ``BATCH_SLOTS``, with k = c·mu/nu and Ê the learnt expectation:

        x ← one Newton step towards argmax Σ (x − λ)·Ê[g·p], within the cell's limits
        demand D ← Ê[g·p] at x,  answers λ₀ ← λ,  elasticity e ← −dlog D / dlog(λ + k)
        """
        self._gains[0, :, self._filled] = slot.cross_gain
        self._gains[1, :, self._filled] = slot.own_gain
        self._filled = (self._filled + 1) % BATCH_SLOTS
        if self._filled:
            return slot.price
        self._estimate.learn(self._gains)
        usage = self._estimate.usage(slot.price)

        # Until the macro station knows of this cell, it holds its prices and reports the
        # multiplier to which they would be the best response.
        informed = slot.received["informed"] > 0
        offset = self.tariff.offset
        implied = np.maximum((slot.price + offset) * usage.cost_share - offset, 0.0)
        self.answers = np.where(informed, slot.multiplier, implied)
        response = respond(self.tariff, slot.price, self.answers, usage)
        price = np.where(informed, response.price, slot.price)
        self.demand = self._estimate.usage(price).interference
        freedom = np.maximum((1 - response.give) * response.movable, _HELD_ELASTICITY)
        self.elasticity = response.elasticity * freedom
        return price


class RobustMacro(MacroController):
    """Moves each multiplier to where the cells' demand curves meet the margin.

    >>> curves = at_macro._replace(received={"demand": ones, "answers": ones, "elasticity": ones})
    >>> macro = RobustMacro(tariff, Settings())
    >>> [macro.step(curves) for _ in range(10)][-1] > curves.multiplier  # demand is 4 margins
    array([ True])
    """

    sends: ClassVar[Ranges] = {"informed": (0.0, 1.0)}
    saved: ClassVar = {
        "informed": "informed",
        "_slots": "_slots",
        "_margin": "_margin",
        "_asked": "_asked",
        "_answered": "_answered",
        "_loop_slots": "_loop_slots",
    }

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        self.informed = np.zeros(tariff.link_count)
        self._slots = 0
        self._margin: Vector = np.full(tariff.user_count, np.inf)
        self._asked = np.full(tariff.link_count, np.nan)
        """When the newest multiplier that has been answered was sent."""
        self._answered = np.zeros(tariff.link_count)
        """When that answer came."""
        self._loop_slots = np.zeros(tariff.link_count)

    def step(self, slot: MacroSlot) -> Vector:
        """Every ``BATCH_SLOTS``, for each user, with sums over its links:

        D(λ) = Σ D·((λ + k) / (λ₀ + k))^−e
        gap = log(D(λ) / γ) / (−dlog D(λ) / dlog(λ + k))
        log(λ + k) ← log(λ + k) + gap·BATCH_SLOTS / (loop/2 + 40 slots)
        """
        self._slots += 1
        if slot.fresh.any():
            self._time_loops(slot)
        if self._slots % BATCH_SLOTS:
            return slot.multiplier
        tariff, user = self.tariff, self.tariff.link_user
        multiplier: Vector = self._take_over(slot)
        # A multiplier wound up against a margin that could not be met would be slow to unwind.
        eased, self._margin = slot.margin > self._margin, slot.margin
        multiplier = np.where(eased, np.minimum(multiplier, tariff.total_max), multiplier)
        answering = self._slots - self._answered < _SILENT_LOOPS * self._loop_slots + _SILENT_SLOTS
        answering &= slot.active & np.isfinite(self._asked)
        elasticity = slot.received["elasticity"] * np.where(answering, 1.0, _HELD_ELASTICITY)

        shifted = multiplier[user] + tariff.offset
        moved = np.log(shifted / (slot.received["answers"] + tariff.offset))
        exponent = np.clip(-elasticity * moved, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        demand = slot.received["demand"] * np.exp(exponent)
        demand = (demand + _TRACE_DEMAND * slot.margin[user]) * slot.active
        base = multiplier + tariff.user_offset
        slopes = demand * (elasticity + _LEAST_ELASTICITY) * base[user] / shifted
        total, slope = tariff.per_user(demand), tariff.per_user(slopes)
        alone = total == 0
        gap = np.log((total + alone) / slot.margin) * total / (slope + alone) - alone

        live = tariff.per_user(slopes * answering)
        loop_slots = tariff.per_user(slopes * answering * self._loop_slots) / (live + (live == 0))
        pace = BATCH_SLOTS / (_LAG_LOOPS * loop_slots + _LAG_SLOTS) * ((live > 0) | alone)
        multiplier += base * np.expm1(pace * np.clip(gap, -_LARGEST_GAP, _LARGEST_GAP))
        np.minimum(multiplier, _CEILING * (tariff.total_max + tariff.user_offset), out=multiplier)
        return multiplier

    def _time_loops(self, slot: MacroSlot) -> None:
        """A loop is the age of one answer when the next comes: the round trip plus any wait."""
        asked = self._slots - slot.loop_slots
        new = slot.fresh & np.isfinite(asked) & ~(asked <= self._asked)
        self._loop_slots[new] = (self._slots - np.fmin(self._asked, asked))[new]
        self._asked[new] = asked[new]
        self._answered[new] = self._slots

    def _take_over(self, slot: MacroSlot) -> Vector:
        """A user's first multiplier is the one that its cells are already answering."""
        tariff = self.tariff
        known = tariff.per_user(self.informed) > 0
        self.informed = np.sign(slot.received["elasticity"])
        if known.all():
            return slot.multiplier
        reports = np.maximum(tariff.per_user(self.informed), 1.0)
        answered = tariff.per_user(slot.received["answers"] * self.informed) / reports
        return np.where(known, slot.multiplier, answered)


ROBUST = Method(RobustCell, RobustMacro)
