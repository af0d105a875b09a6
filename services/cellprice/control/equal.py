"""A baseline: the cells of ``guard``, with each margin split equally among its links."""

from cellprice.control.base import MacroSlot, Method
from cellprice.control.guard.cell import GuardCell
from cellprice.control.guard.macro import GuardMacro
from cellprice.machine import Vector


class EqualMacro(GuardMacro):
    def _weigh(self, slot: MacroSlot) -> tuple[Vector, Vector]:
        """Bids are ignored, and the multipliers stay at 0."""
        return slot.active.astype(float), slot.multiplier


EQUAL = Method(GuardCell, EqualMacro)
