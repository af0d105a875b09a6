"""A map of cells and users, for a scenario that gives their places."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cellprice.machine import Vector
from cellprice.report import style

_CLASSES = (
    ("under 0.9", 0.9, style.COLOURS[0]),
    ("0.9 to 1.1", 1.1, style.COLOURS[2]),
    ("1.1 to {threshold:g}", None, style.COLOURS[1]),
    ("over {threshold:g}", np.inf, "#d1341c"),
)


def map_charts(
    spec: Mapping[str, Any], loads: Vector, threshold: float, when: str
) -> list[style.Figure]:
    """One, or none if a place is missing. ``loads`` is each user's interference over its margin."""
    users, cells = spec["users"], spec["cells"]
    if not all("place_km" in each for each in (*users, *cells)) or np.isnan(loads).any():
        return []
    of_user = dict(zip((user["name"] for user in users), loads.tolist(), strict=True))
    of_cell = np.array([max(of_user[link["user"]] for link in cell["links"]) for cell in cells])
    limits = np.maximum.accumulate([limit or threshold for _, limit, _ in _CLASSES])
    size = float(np.clip(30 / np.sqrt(len(users)), 2.5, 5.5))
    traces = [style.points("macro station", [0], [0], [""], style.NEUTRAL, symbol=2, size=7)]
    for entries, values, is_user in ((cells, of_cell, False), (users, loads, True)):
        for index, (name, _, colour) in enumerate(_CLASSES):
            chosen = np.flatnonzero(np.searchsorted(limits, values) == index)
            east, north = np.reshape([entries[at]["place_km"] for at in chosen], (-1, 2)).T
            labels = [f"{entries[at]['name']}: {values[at]:.2f}" for at in chosen]
            name = name.format(threshold=threshold)
            look = {"symbol": 0, "size": size} if is_user else {"symbol": 1, "size": 0.4 * size}
            traces.append(
                style.points(name, east, north, labels, colour) | look | {"legend": is_user}
            )
    caption = (
        f"Interference over margin {when}. Circles are users. Squares are cells, in the colour of "
        "their worst user."
    )
    return [
        style.figure("Map", traces, "East (km)", "North (km)", caption=caption) | {"square": True}
    ]
