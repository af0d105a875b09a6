"""Pricing methods as pure state machines: no sockets, no clock.

The names here are all that a method of your own needs. Gains, powers, interference and margins are
linear, never in dB. A price or a multiplier is revenue for a unit of interference, and time is in
slots. Their examples go on from this one, of two cells that each have a link to the same user:

>>> ones = np.ones(2)
>>> tariff = Tariff(np.array([0, 1]), np.array([0, 0]), 1, 1.0, 0.1 * ones, ones, 0.9, 20.0)
>>> at_cells = CellSlot(0.9 * ones, ones, 2 * ones, 0.5 * ones, 0 * ones, {})
>>> at_macro = MacroSlot(*np.array([[1.0], [0.5], [1.5]]), ones, ones > 0, ones > 0, ones, {})
"""

from cellprice.control.assp import AsspCell, AsspMacro
from cellprice.control.base import (
    CellController,
    CellSlot,
    MacroController,
    MacroSlot,
    Method,
    Settings,
)
from cellprice.control.robust import RobustCell, RobustMacro
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

__all__ = [
    "AsspCell",
    "AsspMacro",
    "CellController",
    "CellSlot",
    "MacroController",
    "MacroSlot",
    "Method",
    "RobustCell",
    "RobustMacro",
    "Settings",
    "Tariff",
    "Vector",
]
