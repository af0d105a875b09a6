"""Scenarios, and Python's values as the command line would give them."""

import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellprice.building import load
from cellprice.building.kinds import kind_of_source
from cellprice.errors import InputError
from cellprice.scenario.model import Scenario, Source
from cellprice.scenario.overrides import Setting, plain
from cellprice.scenario.plan import Plan

Overrides = Mapping[str, Any]
Duration = str | float


def load_scenario(name_or_path: str | Path, overrides: Overrides | None = None) -> Scenario:
    """A built-in scenario or a file, fully checked, which ``run``, ``start`` and ``sweep`` take.
    ``overrides`` has the keys of ``--set``, with Python's or NumPy's values.

    >>> load_scenario("paper", {"users.*.margin_db": 4, "faults": []}).users[0].margin_db
    4.0
    """
    return load.load_scenario(checked_source(name_or_path), overrides=settings(overrides))


def plan_of(
    scenario: Source,
    method: str | None,
    duration: Duration | None,
    seed: int | None,
    overrides: Overrides | None,
    slower: float | None,
) -> Plan:
    return kind_of_source(checked_source(scenario)).load(
        scenario,
        overrides=settings(overrides, slower),
        method=method,
        seed=plain(seed),
        duration=duration_text(duration),
    )


def checked_source(scenario: Source) -> Source:
    if not isinstance(scenario, str | os.PathLike | Scenario):
        raise InputError(
            f"a scenario is a name, a path or a loaded one, not {type(scenario).__name__}"
        )
    return scenario


def settings(overrides: Overrides | None, slower: float | None = None) -> list[Setting]:
    if not isinstance(overrides, Mapping | None):
        raise InputError('overrides must be a dict, as {"control.step": 0.02}')
    return [*(overrides or {}).items(), *([] if slower is None else [("slower", slower)])]


def duration_text(duration: Duration | None) -> str | None:
    """A number is seconds."""
    return f"{float(duration):.15g}s" if isinstance(duration, numbers.Real) else duration  # type: ignore[return-value]
