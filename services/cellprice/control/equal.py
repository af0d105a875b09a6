"""A baseline: the cells of ``guard``, with each margin split equally among its links."""

from cellprice.control.base import Method
from cellprice.control.guard.cell import GuardCell
from cellprice.control.guard.macro import GuardMacro


class EqualMacro(GuardMacro):
    takes_bids = False
    _scalar_rule = GuardMacro._scalar_rule


EQUAL = Method(GuardCell, EqualMacro)
