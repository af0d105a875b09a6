"""A testbed for interference pricing over a real, delayed network.

The functions are imported when they are first used, so that a station starts without them.
The examples in each public package assume its names, and NumPy as ``np``.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cellprice.api.live import LiveRun, run, start
    from cellprice.api.network import Network, connect
    from cellprice.api.runs import Run, open_run
    from cellprice.api.scenarios import load_scenario
    from cellprice.api.sweeps import Sweep, sweep
    from cellprice.errors import CellpriceError, InputError

__version__ = "0.3.0"
__all__ = [
    "CellpriceError",
    "InputError",
    "LiveRun",
    "Network",
    "Run",
    "Sweep",
    "__version__",
    "connect",
    "load_scenario",
    "open_run",
    "run",
    "start",
    "sweep",
]

_MODULES = {
    "errors": ("CellpriceError", "InputError"),
    "api.live": ("LiveRun", "run", "start"),
    "api.network": ("Network", "connect"),
    "api.runs": ("Run", "open_run"),
    "api.scenarios": ("load_scenario",),
    "api.sweeps": ("Sweep", "sweep"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"cellprice.{module}"), name)
        raise AttributeError(f"module 'cellprice' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
