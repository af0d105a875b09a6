"""The paper's Algorithm 2: one stochastic saddle-point step a slot, with whatever has arrived."""

from typing import ClassVar, TypeVar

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

_Values = TypeVar("_Values", float, Vector)


def price_change(
    step: float,
    bandwidth: float,
    cost: _Values,
    nu: _Values,
    price: _Values,
    multiplier: _Values,
    cross_gain: _Values,
    own_gain: _Values,
) -> _Values:
    """Of one link or of many. ``AsspCell.step`` gives the equation."""
    charge = cost + nu * price
    inverse_gain = 1 / own_gain
    transmits = bandwidth / charge > inverse_gain
    pull = bandwidth * (cost + nu * multiplier) / (charge * charge)
    return step * cross_gain * (pull - inverse_gain) * transmits


def next_multiplier(
    settings: Settings, multiplier: _Values, interference: _Values, margin: _Values
) -> _Values:
    """Of one user or of many. ``AsspMacro.step`` gives the equation."""
    step = settings.step
    kept = 1 - settings.regularizer * step * step
    return kept * multiplier + step * (interference - margin)


class AsspCell(CellController):
    """Climbs the gradient of the Lagrangian, on this slot's samples."""

    saved: ClassVar = {}

    def step(self, slot: CellSlot) -> Vector:
        """x ← x + ε·g·(W·(c·mu + nu·λ) / (c·mu + nu·x)² − 1/h)·[p > 0]"""
        return slot.price + self._climb(slot)

    def _climb(self, slot: CellSlot) -> Vector:
        tariff = self.tariff
        seen = slot.price, slot.multiplier, slot.cross_gain, slot.own_gain
        return price_change(self.settings.step, tariff.bandwidth, tariff.cost, tariff.nu, *seen)


class AsspMacro(MacroController):
    """Integrates each user's excess of interference."""

    saved: ClassVar = {}

    def step(self, slot: MacroSlot) -> Vector:
        """λ ← (1 − δ·ε²)·λ + ε·(Σ g·p − γ)"""
        return next_multiplier(self.settings, slot.multiplier, slot.interference, slot.margin)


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
