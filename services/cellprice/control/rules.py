"""A built-in controller's ``step`` as scalar code, which machines run for many slots in one loop.

A cell's rule is ``step(links, memory, heard, slot)``. It gets one cell's ``Link`` rows, the same
rows of its memory, and the newest messages as [field, link], and sets each link's wanted price. The
macro station's is ``step(view, memory, slot)``, and calls ``set_multiplier``.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cellprice.control.base import (
    LARGEST,
    NOT_MEASURED,
    CellController,
    Controller,
    Flags,
    MacroController,
)
from cellprice.machine import Vector
from cellprice.radio.network import Indices
from cellprice.radio.slot import Link
from cellprice.radio.tariff import Tariff
from cellprice.scalar import Rows

MULTIPLIER = 0
"""Its row in what a cell has heard. Those that the macro controller ``sends`` follow in order."""
FIRST_SENT_UP = 3
"""In reports, the row of the first field that the cell controller ``sends``."""


class Rule(NamedTuple):
    step: Callable[..., None]
    memory: Any
    """``Rows`` with one for each link or, at the macro station, any argument of a scalar loop."""


class MacroView(NamedTuple):
    """As ``MacroSlot``, with what was received as [field, link]."""

    multiplier: Vector
    margin: Vector
    interference: Vector
    link_user: Indices
    active: Flags
    fresh: Flags
    received: Vector
    measured: Vector = NOT_MEASURED
    measured_slots: Indices = np.zeros(2, dtype=np.intp)
    """The first slot that ``measured`` covers and the one after its last; 0 and 0 without one."""


def scalar_rule(controller: Controller) -> Rule | None:
    """A subclass does not inherit the rule, since it may have changed what ``step`` does."""
    if type(controller) is CellController:
        return Rule(_keep_prices, links_of(controller.tariff))
    if type(controller) is MacroController:
        return Rule(_keep_multipliers, 0)
    own = vars(type(controller)).get("_scalar_rule")
    return own(controller) if own else None


def _keep_prices(links: list[Link], memory: Any, heard: Vector, slot: int) -> None:
    for link in links:
        link.wanted = link.price


def _keep_multipliers(view: MacroView, memory: Any, slot: int) -> None:
    """The macro controller's own ``step``, which changes nothing."""


def links_of(tariff: Tariff) -> Rows[Link]:
    names = ("bandwidth", "cost", "nu", "total_min", "total_max")
    columns = {name: getattr(tariff, name) for name in names}
    return Rows(Link, tariff.link_count, at=np.arange(tariff.link_count), **columns)


def made_safe(wanted: float, previous: float) -> float:
    """NaN keeps the previous value, and infinity is cut down."""
    if -LARGEST <= wanted <= LARGEST:
        return wanted
    return previous if math.isnan(wanted) else math.copysign(LARGEST, wanted)


def set_multiplier(view: MacroView, user: int, wanted: float) -> None:
    view.multiplier[user] = max(made_safe(wanted, view.multiplier[user]), 0.0)
