"""The paper's Algorithm 2: one stochastic saddle-point step a slot, with whatever has arrived."""

from dataclasses import dataclass
from typing import ClassVar, TypeVar

from cellprice.control.base import (
    CellController,
    CellSlot,
    MacroController,
    MacroSlot,
    Method,
    Settings,
)
from cellprice.control.rules import MULTIPLIER, MacroView, Rule, set_multiplier
from cellprice.control.stale import Past
from cellprice.machine import Vector
from cellprice.radio.slot import Link
from cellprice.radio.tariff import Tariff
from cellprice.scalar import Rows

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
    step: float, regularizer: float, multiplier: _Values, interference: _Values, margin: _Values
) -> _Values:
    """Of one user or of many. ``AsspMacro.step`` gives the equation."""
    return (1 - regularizer * step * step) * multiplier + step * (interference - margin)


@dataclass(slots=True)
class _Steps:
    step: float = 0.0
    regularizer: float = 0.0


def _step_cell(links: list[Link], steps: list[_Steps], heard: Vector, slot: int) -> None:
    for link in links:
        link.wanted = link.price + price_change(
            steps[0].step,
            link.bandwidth,
            link.cost,
            link.nu,
            link.price,
            heard[MULTIPLIER, link.at],
            link.cross_gain,
            link.own_gain,
        )


def _step_macro(view: MacroView, steps: list[_Steps], slot: int) -> None:
    step, regularizer = steps[0].step, steps[0].regularizer
    for user, multiplier in enumerate(view.multiplier):
        load, margin = view.interference[user], view.margin[user]
        set_multiplier(view, user, next_multiplier(step, regularizer, multiplier, load, margin))


class AsspCell(CellController):
    """Climbs the gradient of the Lagrangian, on this slot's samples.

    >>> AsspCell(tariff, Settings(step=0.01)).step(at_cells)
    array([0.896, 0.896])
    """

    saved: ClassVar = {}

    def step(self, slot: CellSlot) -> Vector:
        """x ← x + ε·g·(W·(c·mu + nu·λ) / (c·mu + nu·x)² − 1/h)·[p > 0]"""
        return slot.price + self._climb(slot)

    def _climb(self, slot: CellSlot) -> Vector:
        tariff = self.tariff
        seen = slot.price, slot.multiplier, slot.cross_gain, slot.own_gain
        return price_change(self.settings.step, tariff.bandwidth, tariff.cost, tariff.nu, *seen)

    def _scalar_rule(self) -> Rule:
        return Rule(_step_cell, Rows(_Steps, self.tariff.link_count, step=self.settings.step))


class AsspMacro(MacroController):
    """Integrates each user's excess of interference.

    >>> AsspMacro(tariff, Settings(step=0.01)).step(at_macro)
    array([1.01])
    """

    saved: ClassVar = {}

    def step(self, slot: MacroSlot) -> Vector:
        """λ ← (1 − δ·ε²)·λ + ε·(Σ g·p − γ)"""
        step, regularizer = self.settings.step, self.settings.regularizer
        return next_multiplier(step, regularizer, slot.multiplier, slot.interference, slot.margin)

    def _scalar_rule(self) -> Rule:
        step, regularizer = self.settings.step, self.settings.regularizer
        return Rule(_step_macro, Rows(_Steps, 1, step=step, regularizer=regularizer))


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
