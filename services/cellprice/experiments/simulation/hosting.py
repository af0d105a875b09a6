"""Which simulated cells may share a controller.

Sharing one makes a simulation quick, and changes nothing under a built-in method. A plug-in may let
its cells see each other there, as real cells cannot.
"""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from cellprice.building.network import make_network, make_settings
from cellprice.control.methods import METHODS
from cellprice.errors import CellpriceError
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.simulation.loop import Loop
from cellprice.machine import Vector
from cellprice.plugins import describe_error, split_reference
from cellprice.scenario.model import Scenario
from cellprice.scenario.plan import Plan

_TRIAL_SLOTS = 1000
_TRIAL_GROUPS = 8
_ROUNDING = 1e-6


def cells_mix(scenario: Scenario) -> str | None:
    """What to change, if the cells' prices depend on which of them share a controller."""
    if scenario.control.method in METHODS or len(scenario.cells) == 1:
        return None
    apart = {cell.name: str(at % _TRIAL_GROUPS) for at, cell in enumerate(scenario.cells)}
    if np.allclose(_prices(scenario, {}), _prices(scenario, apart), rtol=_ROUNDING, atol=0):
        return None
    return (
        f"the cells of {split_reference(scenario.control.method)[1]} set other prices when they "
        "share a controller, so each is simulated with its own. A cell controller holds all the "
        "cells of a process, and must treat each by itself: sum with tariff.per_cell and never "
        "with per_user or over all links, get what others know through sends, and draw no "
        "random numbers"
    )


def tell_if_cells_mix(plan: Plan, tell: Callable[[str], None]) -> None:
    if advice := cells_mix(Scenario.model_validate(plan.spec)):
        tell(f"Warning: {advice}.")


def _prices(scenario: Scenario, hosts: dict[str, str]) -> Vector:
    network, settings = make_network(scenario), make_settings(scenario)
    backhaul = Backhaul(0, round(scenario.report_every / scenario.slot))
    prices = []
    with naming_errors():
        loop = Loop(network, settings, [scenario.seed], backhaul, (), scenario.slot, hosts)
        for slot in range(0, _TRIAL_SLOTS + 1, 100):
            loop.run_until(slot)
            prices.append(loop.prices())
    return np.array(prices)


@contextlib.contextmanager
def naming_errors() -> Iterator[None]:
    try:
        yield
    except CellpriceError:
        raise
    except Exception as error:  # a user's own method can raise anything
        raise CellpriceError(f"the simulation failed: {describe_error(error)}") from None
