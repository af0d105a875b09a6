"""Charts as plain plotly.js figures, in one look.

A figure is a dict that ``json.dumps`` accepts. Its text is plain: the builders here escape the
markup that plotly.js would read. The browser adds the light or dark theme (assets/charts.js).
"""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Figure = dict[str, Any]
Trace = dict[str, Any]

COLOURS = ("#1f83c9", "#e07b00", "#009e73", "#cc79a7", "#56b4e9", "#b8a000")
"""After Okabe and Ito's palette for colour-blind readers, adjusted to show on white and black."""
NEUTRAL = "#858c99"
"""For references: an optimum, a margin, a bound."""
_DASHES = ("solid", "dash", "dot", "dashdot")
_DIGITS = 6


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def dash(index: int) -> str:
    """With ``colour(index)``, tells apart more series than there are colours."""
    return _DASHES[index // len(COLOURS) % len(_DASHES)]


def translucent(hex_colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def plain(text: str) -> str:
    """``text`` as plotly.js must be given it to show it unchanged."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def numbers(values: ArrayLike, digits: int = _DIGITS) -> list[Any]:
    """Values for JSON: short, with None (a gap) for what is not finite. Labels stay text."""
    array = np.asarray(values)
    if array.dtype.kind == "U":
        return [plain(label) for label in array.tolist()]
    return [
        float(f"{value:.{digits}g}") if math.isfinite(value) else None
        for value in array.astype(float).tolist()
    ]


def line(
    name: str,
    x: ArrayLike,
    y: ArrayLike,
    colour: str = COLOURS[0],
    *,
    dash: str = "solid",
    width: float = 1.7,
    markers: bool = False,
    error: ArrayLike | None = None,
) -> Trace:
    """A line, broken where ``y`` is NaN. ``error`` gives the half-widths of error bars."""
    trace: Trace = {
        "type": "scatter",
        "mode": "lines+markers" if markers else "lines",
        "name": plain(name),
        "x": numbers(x, 9),
        "y": numbers(y),
        "line": {"color": colour, "dash": dash, "width": width},
    }
    if markers:
        symbol = COLOURS.index(colour) if colour in COLOURS else 0
        trace["marker"] = {"color": colour, "size": 7, "symbol": symbol}
    if error is not None:
        trace["error_y"] = {"array": numbers(error), "color": colour, "thickness": 1.2, "width": 3}
    return trace


def points(name: str, x: ArrayLike, y: ArrayLike, labels: Sequence[str], index: int) -> Trace:
    """Separate points, each with a label that shows under the pointer."""
    trace = line(name, x, y, colour(index), markers=True)
    trace["marker"] |= {"size": 9, "symbol": index}
    return trace | {"mode": "markers", "text": [plain(label) for label in labels]}


def reference(name: str, x: ArrayLike, y: ArrayLike) -> Trace:
    """A dashed grey line for a target; ``y`` may be one number."""
    return line(name, x, np.broadcast_to(y, np.shape(x)), NEUTRAL, dash="dash", width=1.5)


def band(
    name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str = COLOURS[0]
) -> Trace:
    """The area between two curves, left open where either is NaN."""
    along, lower, upper = (np.asarray(each, dtype=float) for each in (x, low, high))
    known = np.flatnonzero(np.isfinite(lower) & np.isfinite(upper))
    outline_x: list[float] = []
    outline_y: list[float] = []
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        outline_x += [*along[stretch], *along[stretch[::-1]], math.nan]
        outline_y += [*upper[stretch], *lower[stretch[::-1]], math.nan]
    trace = line(name, outline_x, outline_y, colour, width=0)
    return trace | {"fill": "toself", "fillcolor": translucent(colour, 0.22), "hoverinfo": "skip"}


def bars(name: str, labels: Sequence[str], y: ArrayLike, colour: str = COLOURS[0]) -> Trace:
    return {
        "type": "bar",
        "name": plain(name),
        "x": [plain(label) for label in labels],
        "y": numbers(y),
        "marker": {"color": colour},
    }


def figure(
    title: str,
    traces: Iterable[Trace],
    x_title: str,
    y_title: str,
    *,
    caption: str = "",
    log_x: bool = False,
    log_y: bool = False,
) -> Figure:
    """A chart. ``title`` and ``caption`` are shown above it, as text."""
    data = list(traces)
    layout: dict[str, Any] = {
        "xaxis": {"title": {"text": plain(x_title)}},
        "yaxis": {"title": {"text": plain(y_title)}},
    }
    if any(trace["type"] == "bar" for trace in data):
        layout["xaxis"]["type"] = "category"
    if any("text" in trace for trace in data):
        layout["hovermode"] = "closest"
    for axis, log in (("xaxis", log_x), ("yaxis", log_y)):
        if log:
            layout[axis]["type"] = "log"
    return {"title": title, "caption": caption, "data": data, "layout": layout}


def shade(chart: Figure, start: float, end: float, text: str = "") -> None:
    """Mark a stretch of the x axis, or a moment if it has no length."""
    shape = {"xref": "x", "yref": "paper", "x0": start, "x1": end, "y0": 0, "y1": 1}
    if end > start:
        fill = translucent(NEUTRAL, 0.16)
        shape |= {"type": "rect", "fillcolor": fill, "line": {"width": 0}, "layer": "below"}
    else:
        shape |= {"type": "line", "line": {"color": NEUTRAL, "width": 1, "dash": "dot"}}
    chart["layout"].setdefault("shapes", []).append(shape)
    if text:
        label(chart, start, text)


def label(chart: Figure, x: float, text: str, row: int = 0, anchor: str = "left") -> None:
    """Small text at the top of the plot, ``row`` lines down."""
    place = {"x": x, "y": 1, "yref": "paper", "xanchor": anchor, "yanchor": "top"}
    look = {"showarrow": False, "yshift": -12 * row, "font": {"size": 10}}
    chart["layout"].setdefault("annotations", []).append({"text": plain(text)} | place | look)
