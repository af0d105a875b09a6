"""A runnable scenario from a table of gains."""

import math

from cellprice.building.layout import CELL_MW, timing_for, with_margins, with_room
from cellprice.errors import InputError
from cellprice.measurements.traces import tell_assumptions
from cellprice.scenario.gains import signal_of, table_of, with_signal
from cellprice.scenario.model import Gains, Scenario, User
from cellprice.scenario.validation import validate
from cellprice.units import format_duration
from cellprice.words import listed

_SHORTEST_S = 30
_LIGHT: dict[str, object] = {"slot": "2ms", "report_every": "20ms", "hosts": 2}
"""So that eight cells run in real time on two cores."""
_HANDSETS = {"measurement": {}, "channels": [{"type": "estimate", "lag": "40ms"}]}
"""Users measure, and their reports are too late to tell a cell of fast fading."""


def scenario_from(
    gains: Gains, seed: int, target_sinr_db: float | None, cell_dbm: float | None = None
) -> Scenario:
    """Each cell shares the subchannel of every user that it ever reaches."""
    table = table_of(gains)
    links = {cell: users for cell, users in table.links.items() if users}
    if apart := [cell for cell in table.cells if cell not in links]:
        tell_assumptions(f"Left out, as they reach no macro user: {listed(apart)}")
    unserved = [user for user in table.users if not signal_of(gains, user)]
    if unserved and target_sinr_db is not None:
        raise InputError(f"--target-sinr needs the gain from macro to {listed(unserved)}")
    if cell_dbm is not None and not abs(cell_dbm) <= 100:
        raise InputError("--cell-dbm must be from -100 to 100")
    cell_mw = CELL_MW if cell_dbm is None else 10 ** (cell_dbm / 10)
    data = {
        "name": "streets" if gains.streets else "gains",
        "seed": seed,
        **(timing_for(len(links)) or _LIGHT),
        "duration": format_duration(max(math.ceil(table.period_s), _SHORTEST_S)),
        "control": {"method": "guard"},
        "pricing": {
            "power_cost": float(f"{1 / cell_mw:.4g}"),
            "total_min": 0.001,
            "total_max": 20.0,
        },
        "gains": gains,
        "users": [with_signal(User(name=name, margin_db=0.0), gains) for name in table.users],
        "cells": [{"name": c, "links": [{"user": u} for u in users]} for c, users in links.items()],
        **(_HANDSETS if gains.streets else {}),
    }
    return with_room(with_margins(validate(Scenario, data), target_sinr_db))
