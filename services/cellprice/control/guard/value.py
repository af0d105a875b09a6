"""Learning what a unit of interference is worth to a link that must keep to a budget.

Gains here are times W/nu, and y is a price plus k = c·mu/nu. A link then transmits while y < h,
and causes I = g·(1/y − 1/h).
"""

from typing import ClassVar

import numpy as np

from cellprice.control.checkpointed import Checkpointed
from cellprice.control.guard.forecast import Forecast
from cellprice.control.guard.limits import ratio
from cellprice.control.learning import BATCH_SLOTS
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

_MEMORY = 35.0
"""In transmissions, not slots, so that a link that seldom transmits is as steady as any other."""
_FIRST_MEMORY = 3.0
"""The memory grows from this, so that a poor first value is soon corrected."""
_CROSS_SLOTS = 100
"""The memory of the mean cross gain, which only scales the steps."""
_LONGEST_STEP = 0.5
"""In log y: the most that one batch of samples can move it."""
_LONGEST_JUMP = 5.0
"""In log y: the most that a new budget can move it."""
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
        "transmissions": "_transmissions",
    }

    def __init__(self, tariff: Tariff, highest_price: Vector) -> None:
        self._offset = tariff.offset
        self._highest = _MOST_OVER_LIMIT * (highest_price + tariff.offset)
        self.value, self._correction = np.ones((2, tariff.link_count))
        self.elasticity = np.full(tariff.link_count, 1 / (1 - _FIRST_DEPTH))
        """−dlog E[I] / dlog y."""
        self._budget, self._cross, self._transmissions = np.zeros((3, tariff.link_count))

    def worth(self) -> Vector:
        """The multiplier, plus k, to which its y is the best answer under the real fading."""
        return self.value * self._correction

    def least(self) -> Vector:
        """The value that answers a multiplier of 0. A lower one would cause more and earn less."""
        return self._offset / self._correction

    def burst(self, gain: Vector) -> Vector:
        """The mean interference of one transmission."""
        return self._cross / (shifted_price(self.value, gain) * self.elasticity)

    def learn(
        self, cross: Vector, own: Vector, wanted: Vector, allowed: Vector, forecast: Forecast
    ) -> None:
        """From a batch of g, h, y, and y within the cell's limits, each [link, slot]. With the
        depth d = y/h, and means over the last transmissions, weighted by g:

        elasticity = 1 / (1 − mean d),  worth = mean of y·d
        log y ← log y + Σ (I − budget) / (memory · mean g / y)

        One transmission thus moves log y by about 1/memory at most, whatever the units.
        """
        rate = BATCH_SLOTS / min(forecast.slots, _CROSS_SLOTS)
        self._cross += (cross.sum(axis=1) / BATCH_SLOTS - self._cross) * rate
        depth = np.minimum(allowed / own, 1.0)
        weight = ratio(cross, self._cross[:, None]) * (depth < 1) * (self._budget > 0)[:, None]
        count = weight.sum(axis=1)
        self._transmissions += count
        memory = np.maximum(np.minimum(_FIRST_MEMORY + self._transmissions / 2, _MEMORY), count)

        usual = 1 - 1 / self.elasticity
        usual += ((weight * depth).sum(axis=1) - count * usual) / memory
        self.elasticity = 1 / np.maximum(1 - usual, 1 / _MOST_ELASTICITY)
        corrections = (weight * depth * wanted).sum(axis=1) / self.value
        self._correction += (corrections - count * self._correction) / memory

        excess = (cross * (1 - depth) / allowed).sum(axis=1) - BATCH_SLOTS * self._budget
        step = ratio(excess * allowed.sum(axis=1) / BATCH_SLOTS, memory * self._cross)
        self._move(step, _LONGEST_STEP, forecast)

    def aim(self, budget: Vector, forecast: Forecast) -> None:
        """A new budget:     log y ← log y − log(new / old) / elasticity
        A first budget:   y ← h + (spread of h)·(0.9·log(1 + g / (h·budget)) − 1), from the means
        """
        known = (self._budget > 0) & (budget > 0)
        change = np.where(known, ratio(budget, self._budget), 1.0)
        self._move(-np.log(change) / self.elasticity, _LONGEST_JUMP, forecast)
        self._budget = budget
        mean = forecast.mean()
        if not known.all():
            tail = _TAIL * np.log1p(ratio(self._cross, mean * budget)) - 1
            first = np.maximum(mean + forecast.spread() * tail, mean / 2)
            self.value = np.where(known, self.value, np.hypot(mean / 2, first) - mean / 2)
        highest = np.minimum(self._highest, _MOST_OVER_GAIN * np.maximum(mean, forecast.next))
        self.value = np.maximum(np.minimum(self.value, highest), self.least())

    def _move(self, step: Vector, longest: float, forecast: Forecast) -> None:
        """Change the value so that log y changes by about ``step``."""
        mean, step = forecast.mean(), np.minimum(np.maximum(step, -longest), longest)
        self.value = self.value * np.exp(step * (self.value + mean) / (self.value + mean / 2))
