"""The paper's Algorithm 2: one stochastic saddle-point step a slot, with whatever has arrived."""

from typing import ClassVar

from cellprice.control.base import CellController, CellSlot, MacroController, MacroSlot, Method
from cellprice.machine import Vector


class AsspCell(CellController):
    """Climbs the gradient of the Lagrangian, on this slot's samples."""

    saved: ClassVar = {}

    def step(self, slot: CellSlot) -> Vector:
        """x ← x + ε·g·(W·(c·mu + nu·λ) / (c·mu + nu·x)² − 1/h)·[p > 0]"""
        tariff = self.tariff
        charge = tariff.cost + tariff.nu * slot.price
        inverse_gain = 1 / slot.own_gain
        transmits = tariff.bandwidth / charge > inverse_gain
        pull = tariff.bandwidth * (tariff.cost + tariff.nu * slot.multiplier) / (charge * charge)
        return slot.price + self.settings.step * slot.cross_gain * (pull - inverse_gain) * transmits


class AsspMacro(MacroController):
    """Integrates each user's excess of interference."""

    saved: ClassVar = {}

    def step(self, slot: MacroSlot) -> Vector:
        """λ ← (1 − δ·ε²)·λ + ε·(Σ g·p − γ)"""
        step = self.settings.step
        kept = 1 - self.settings.regularizer * step * step
        return kept * slot.multiplier + step * (slot.interference - slot.margin)


ASSP = Method(AsspCell, AsspMacro)
