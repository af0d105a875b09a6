"""Stochastic dual descent: cells answer the multipliers at once, and only those take steps."""

from typing import ClassVar

import numpy as np

from cellprice.control.assp import AsspMacro
from cellprice.control.base import CellController, CellSlot, Method, Settings
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

_MEMORY_SLOTS = 300
"""On the paper's network that is about 140 transmissions, which give M to within 8%."""


class DualCell(CellController):
    """Maximises the Lagrangian on the average of its recent samples.

    The price of a slot is set before its gains are drawn, so the best answer to one sample alone
    would be noise.
    """

    saved: ClassVar = {"weight": "_weight", "cost": "_cost"}

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        self._weight, self._cost = np.zeros((2, tariff.link_count))

    def step(self, slot: CellSlot) -> Vector:
        """With k = c·mu/nu, and M the mean of 1/h over recent transmissions, weighted by g:

        x ← √(W·(λ + k) / (nu·M)) − k

        Before any transmission, M is the water level.
        """
        tariff, level = self.tariff, self.tariff.level(slot.price)
        weight = slot.cross_gain * (level * slot.own_gain > 1)
        self._weight += (weight - self._weight) / _MEMORY_SLOTS
        self._cost += (weight / slot.own_gain - self._cost) / _MEMORY_SLOTS
        mean = np.divide(self._cost, self._weight, out=level, where=self._cost > 1e-200)
        pull = tariff.bandwidth * (slot.multiplier + tariff.offset) / (tariff.nu * mean)
        return np.asarray(np.sqrt(pull) - tariff.offset)


DUAL = Method(DualCell, AsspMacro)
