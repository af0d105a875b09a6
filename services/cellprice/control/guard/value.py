"""Learning what a unit of interference is worth to a link that must keep to a budget.

Gains here are times W/nu, and y is a price plus k = c·mu/nu. A link then transmits while y < h,
and causes I = g·(1/y − 1/h).
"""

from typing import ClassVar

import numpy as np

from cellprice.control.checkpointed import Checkpointed
from cellprice.control.guard.forecast import Forecast
from cellprice.control.guard.limits import ratio
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

_PACE_SLOTS = 65.0
"""With the whole margin, an excess of this many slots' budget multiplies y by 2.7. That is quick
enough to follow shadowing at the speed of a car."""
_PACE_TRANSMISSIONS = 5.0
"""It also takes at least this many transmissions, which matters where they are rare."""
_CALM = 3.0
"""The pace is this much slower while neither mean gain drifts: a fade is not worth chasing."""
_MEMORY = 35.0
"""In transmissions: that of the elasticity and the worth."""
_LONGEST_STEP = 0.5
"""In log v: the most that one slot can add."""
_LONGEST_JUMP = 5.0
"""In log v: the most that a new budget can move it."""
_TAIL = 0.9
"""Fits the first y to Rayleigh fading, erring on the quiet side."""
_FIRST_DEPTH = 0.7
"""About that of Rayleigh fading. It holds only until the first transmissions."""
_MOST_ELASTICITY = 1e4
"""Keeps the elasticity finite on a channel that does not fade."""
_MOST_OVER_LIMIT = 7.0
"""Times total_max: where the value stops of a link that is too loud at any allowed price."""
_MOST_OVER_GAIN = 25.0
"""Times the own gain: a link never transmits at this value, so it must not bid a higher one."""


def shifted_price(value: Vector, gain: Vector) -> Vector:
    """y = √(v·(v + h)), which is near the best y for a multiplier of v − k and a forecast h:
    √(v·h) for a link that is sure to transmit, and a little above v for one that seldom does."""
    return np.sqrt(value * (value + gain))


class Value(Checkpointed):
    """It learns from what its own y would have caused, whether or not the link transmitted, so
    neither a surcharge nor a pause in the traffic disturbs it."""

    saved: ClassVar = {
        "value": "value",
        "elasticity": "elasticity",
        "correction": "_correction",
        "budget": "_budget",
        "cross": "_cross",
        "own": "own",
        "pace": "_pace",
        "allowed": "_allowed",
    }

    def __init__(self, tariff: Tariff, highest_price: Vector) -> None:
        self._offset = tariff.offset
        self._highest = _MOST_OVER_LIMIT * (highest_price + tariff.offset)
        self.value, self._correction, self._allowed = np.ones((3, tariff.link_count))
        self.elasticity = np.full(tariff.link_count, 1 / (1 - _FIRST_DEPTH))
        """−dlog E[I] / dlog y."""
        self._budget, self._pace = np.zeros((2, tariff.link_count))
        self._cross, self.own = Forecast(tariff.link_count), Forecast(tariff.link_count)

    def worth(self) -> Vector:
        """The multiplier, plus k, to which its y is the best answer under the real fading."""
        return self.value * self._correction

    def least(self) -> Vector:
        """The value that answers a multiplier of 0. A lower one would cause more and earn less."""
        return self._offset / self._correction

    def burst(self) -> Vector:
        """The mean interference of one transmission."""
        return self._largest() / self.elasticity  # type: ignore[no-any-return]

    def follow(self, cross: Vector, own: Vector) -> Vector:
        """Every slot: log v ← log v + pace·(I − budget). Gives the y that it wanted in this slot.

        I is taken at that y as the cell's limits allow it. The value of a link that total_max
        keeps too loud therefore goes on rising, and with it the link's bid.
        """
        wanted = shifted_price(self.value, self.own.next)
        caused = cross * np.maximum(1 / (wanted * self._allowed) - 1 / own, 0.0)
        step = np.minimum(self._pace * (caused - self._budget), _LONGEST_STEP)
        self.value = self.value * np.exp(step)
        self._cross.learn(cross)
        self.own.learn(own)
        return wanted

    def learn(self, cross: Vector, own: Vector, wanted: Vector, allowed: Vector) -> None:
        """From a batch of g, h and y, each [link, slot], and the factor that the cell's limits put
        on y. With the depth d = y/h, and means over the last transmissions, weighted by g:

        elasticity = 1 / (1 − mean d),  worth = mean of y·d

        Both hold for any distribution of the gains.
        """
        self._allowed = allowed
        self._cross.choose()
        self.own.choose()
        depth = np.minimum(wanted * allowed[:, None] / own, 1.0)
        weight = cross * (depth < 1) * ((self._budget > 0) / self._cross.recent())[:, None]
        count = weight.sum(axis=1)
        memory = np.maximum(count, _MEMORY)
        usual = 1 - 1 / self.elasticity
        usual += ((weight * depth).sum(axis=1) - count * usual) / memory
        self.elasticity = 1 / np.maximum(1 - usual, 1 / _MOST_ELASTICITY)
        corrections = (weight * depth * wanted).sum(axis=1) / self.value
        self._correction += (corrections - count * self._correction) / memory

    def aim(self, fraction: Vector, margin: Vector) -> None:
        """Once a batch, for a budget of fraction·margin. With the means of g and h, and with
        s = dlog v / dlog y = (v + h) / (v + h/2):

        a new budget:    log v ← log v − s·log(new / old) / elasticity
        a first budget:  y ← h + (spread of h)·(0.9·log(1 + g / (h·budget)) − 1)
        pace = s / max(65·margin·√fraction, 5·g/y), or a third of that while no gain drifts
        """
        budget, mean = fraction * margin, self.own.mean()
        known = (self._budget > 0) & (budget > 0)
        slope = (self.value + mean) / (self.value + mean / 2)
        jump = slope * np.log(np.where(known, ratio(self._budget, budget), 1.0)) / self.elasticity
        value = self.value * np.exp(np.minimum(np.maximum(jump, -_LONGEST_JUMP), _LONGEST_JUMP))
        if not known.all():
            tail = _TAIL * np.log1p(ratio(self._cross.mean(), mean * budget)) - 1
            first = np.maximum(mean + self.own.spread() * tail, mean / 2)
            value = np.where(known, value, np.hypot(mean / 2, first) - mean / 2)
        highest = np.minimum(self._highest, _MOST_OVER_GAIN * np.maximum(mean, self.own.next))
        self.value, self._budget = np.maximum(np.minimum(value, highest), self.least()), budget

        scale = np.maximum(
            _PACE_SLOTS * margin * np.sqrt(fraction), _PACE_TRANSMISSIONS * self._largest()
        )
        drifts = self._cross.drifts() | self.own.drifts()
        self._pace = ratio(slope, np.where(drifts, scale, _CALM * scale))

    def _largest(self) -> Vector:
        """g/y: what a transmission causes when h is far above y."""
        return self._cross.recent() / (shifted_price(self.value, self.own.mean()) * self._allowed)
