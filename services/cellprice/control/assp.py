"""The paper's Algorithm 2: one stochastic saddle-point step a slot, with whatever has arrived."""

from typing import ClassVar

from cellprice.control.base import (
    CellController,
    CellSlot,
    MacroController,
    MacroSlot,
    Method,
    Settings,
)
from cellprice.control.stale import Past
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff


class AsspCell(CellController):
    """Climbs the gradient of the Lagrangian, on this slot's samples."""

    saved: ClassVar = {}

    def step(self, slot: CellSlot) -> Vector:
        """x ← x + ε·g·(W·(c·mu + nu·λ) / (c·mu + nu·x)² − 1/h)·[p > 0]"""
        return slot.price + self._climb(slot)

    def _climb(self, slot: CellSlot) -> Vector:
        tariff = self.tariff
        charge = tariff.cost + tariff.nu * slot.price
        inverse_gain = 1 / slot.own_gain
        transmits = tariff.bandwidth / charge > inverse_gain
        pull = tariff.bandwidth * (tariff.cost + tariff.nu * slot.multiplier) / (charge * charge)
        return self.settings.step * slot.cross_gain * (pull - inverse_gain) * transmits


class AsspMacro(MacroController):
    """Integrates each user's excess of interference."""

    saved: ClassVar = {}

    def step(self, slot: MacroSlot) -> Vector:
        """λ ← (1 − δ·ε²)·λ + ε·(Σ g·p − γ)"""
        step = self.settings.step
        kept = 1 - self.settings.regularizer * step * step
        return kept * slot.multiplier + step * (slot.interference - slot.margin)


class StaleCell(AsspCell):
    saved: ClassVar = {"past": "_past"}

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        self._past = Past(settings, 3, tariff.link_count)

    def step(self, slot: CellSlot) -> Vector:
        """The same step, with x, g and h inside the gradient from slot t − τ, and the newest λ."""
        of_cell = slot.own_gain[self.tariff.first_links][self.tariff.link_cell]
        price, cross, own = self._past.swap([slot.price, slot.cross_gain, slot.own_gain], of_cell)
        return slot.price + self._climb(slot._replace(price=price, cross_gain=cross, own_gain=own))


ASSP = Method(AsspCell, AsspMacro)
STALE_ASSP = Method(StaleCell, AsspMacro)
