"""A map of cells and users, for a scenario that gives their places."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellprice.machine import Vector
from cellprice.report import style

MACRO_STATION = style.points("macro station", [0], [0], [""], style.NEUTRAL, symbol=2, size=7)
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
    traces = [MACRO_STATION]
    for entries, values in ((cells, of_cell), (users, loads)):
        names, places = ([each[key] for each in entries] for key in ("name", "place_km"))
        look = {"symbol": 1, "size": 0.4 * _size(len(users)), "legend": False}
        traces += [
            each | (look if entries is cells else {})
            for each in by_load(names, places, values, threshold)
        ]
    caption = (
        f"Interference over margin {when}. Circles are users. Squares are cells, in the colour of "
        "their worst user."
    )
    return [
        style.figure("Map", traces, "East (km)", "North (km)", caption=caption) | {"square": True}
    ]


def by_load(
    names: Sequence[str], places_km: Sequence[ArrayLike], loads: Vector, threshold: float
) -> list[style.Trace]:
    """Circles, in a trace for each class of load."""
    limits = np.maximum.accumulate([limit or threshold for _, limit, _ in _CLASSES])
    traces = []
    for index, (name, _, colour) in enumerate(_CLASSES):
        chosen = np.flatnonzero(np.searchsorted(limits, loads) == index).tolist()
        east, north = np.asarray(places_km)[chosen].T
        labels = [f"{names[at]}: {loads[at]:.2f}" for at in chosen]
        name = name.format(threshold=threshold)
        traces.append(style.points(name, east, north, labels, colour, size=_size(len(names))))
    return traces


def _size(users: int) -> float:
    return float(np.clip(30 / np.sqrt(users), 2.5, 5.5))
