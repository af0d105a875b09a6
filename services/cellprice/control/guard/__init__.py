"""A method with nothing to tune, in which the cells themselves protect the users.

The macro station shares each margin out as budgets, by the cells' bids. Each cell holds its links
to their budgets slot by slot, from its own samples. A slow or broken backhaul therefore costs
revenue, and not protection. docs/guard.md explains the whole.
"""

from cellprice.control.base import Method
from cellprice.control.guard.cell import GuardCell
from cellprice.control.guard.macro import GuardMacro


class EqualMacro(GuardMacro):
    """A baseline, which splits each margin equally among its links."""

    takes_bids = False
    _scalar_rule = GuardMacro._scalar_rule


GUARD = Method(GuardCell, GuardMacro)
EQUAL = Method(GuardCell, EqualMacro)
