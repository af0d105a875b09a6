"""The built-in methods, and loading one of the user's own."""

import difflib
from dataclasses import replace

from cellprice.control.assp import ASSP, STALE_ASSP
from cellprice.control.base import CellController, MacroController, Method, Settings
from cellprice.control.dual import DUAL
from cellprice.control.guard import EQUAL, GUARD
from cellprice.control.guard.cell import MeasuredCell
from cellprice.control.guard.macro import uses_measurements
from cellprice.control.robust import ROBUST
from cellprice.control.sync import SYNC
from cellprice.errors import InputError
from cellprice.plugins import load_module, split_reference

_NAIVE = Method(CellController, MacroController, power=1.0)
"""The paper's baseline: every link transmits at unit power, and prices stay where they start."""
METHODS = {
    "assp": ASSP,
    "sync": SYNC,
    "naive": _NAIVE,
    "robust": ROBUST,
    "guard": GUARD,
    "equal": EQUAL,
    "dual": DUAL,
}
METHODS_HELP = f"{', '.join(METHODS)}, or your own as FILE.py:NAME."

_OWN_FIELDS = {"slots", "interference", "price", "multiplier"}


def method_of(settings: Settings) -> Method:
    if uses_measurements(settings):
        return replace(METHODS[settings.method], cell=MeasuredCell)
    stale = settings.method == "assp" and settings.stale_slots
    return STALE_ASSP if stale else load_method(settings.method)


def load_method(name: str) -> Method:
    """A built-in name, FILE.py:NAME or MODULE:NAME. Loading a file or module runs it."""
    if name in METHODS:
        return METHODS[name]
    source, attribute = split_reference(name)
    if not source or not attribute:
        close = difflib.get_close_matches(name, METHODS, n=1)
        hint = f"did you mean {close[0]!r}? " if close else ""
        raise InputError(
            f"unknown method {name!r}; {hint}Choose {', '.join(METHODS)}, "
            "or your own as FILE.py:NAME or MODULE:NAME"
        )
    module = load_module(source)
    method = getattr(module, attribute, None)
    if not isinstance(method, Method):
        found = [key for key, value in vars(module).items() if isinstance(value, Method)]
        hint = f"it has {', '.join(found)}" if found else f"add {attribute} = Method(cell, macro)"
        raise InputError(f"{source}: {attribute} is not a cellprice.control.Method; {hint}")
    for part, base in ((method.cell, CellController), (method.macro, MacroController)):
        if not (isinstance(part, type) and issubclass(part, base)):
            raise InputError(f"{name}: {part!r} must be a subclass of {base.__name__}")
        if taken := sorted(_OWN_FIELDS & part.sends.keys()):
            raise InputError(f"{name}: messages already have {taken[0]!r}; rename it in sends")
    return method
