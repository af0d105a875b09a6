"""Charts as plain data, in one look. assets/charts.js draws them, in a light or a dark theme.

A figure is a dict that ``json.dumps`` accepts, and all its text stays text.
"""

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
_DIGITS = 5


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def dash(index: int) -> str:
    """With ``colour(index)``, tells apart more series than there are colours."""
    return _DASHES[index // len(COLOURS) % len(_DASHES)]


def numbers(values: ArrayLike, digits: int = _DIGITS) -> list[Any]:
    """Values for JSON: short, with None (a gap) for what is not finite."""
    array = np.asarray(values, dtype=float)
    known = np.isfinite(array)
    with np.errstate(all="ignore"):
        shift = np.nan_to_num(digits - 1 - np.floor(np.log10(np.abs(array))), posinf=0, neginf=0)
        scale = 10.0 ** np.minimum(np.abs(shift), 300)
        short = np.where(shift > 0, np.rint(array * scale) / scale, np.rint(array / scale) * scale)
    listed: list[Any] = (short if known.all() else np.where(known, short, np.array(None))).tolist()
    return listed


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
    """A line, broken where ``y`` is NaN. ``error`` gives the half-widths of error bars.

    A trace may also have ``legend``, false to leave it out of that, and ``group``: the traces of a
    group are hidden together.
    """
    trace: Trace = {"name": name, "x": numbers(x, 9), "y": numbers(y)}
    trace |= {"colour": colour, "dash": dash, "width": width}
    if markers:
        trace["symbol"] = COLOURS.index(colour) if colour in COLOURS else 0
    if error is not None:
        trace["error"] = numbers(error)
    return trace


def points(
    name: str,
    x: ArrayLike,
    y: ArrayLike,
    labels: Sequence[str],
    colour: str,
    *,
    symbol: int = 0,
    size: float = 4.5,
) -> Trace:
    """Separate points, each with a label that shows under the pointer or, if the trace is
    ``noted``, beside the point."""
    return line(name, x, y, colour, width=0) | {"symbol": symbol, "size": size, "labels": labels}


def reference(name: str, x: ArrayLike, y: ArrayLike) -> Trace:
    """A dashed grey line for a target; ``y`` may be one number."""
    return line(name, x, np.broadcast_to(y, np.shape(x)), NEUTRAL, dash="dash", width=1.5)


def band(
    name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str = COLOURS[0]
) -> Trace:
    """The area between two curves, left open where either is NaN."""
    return line(name, x, high, colour, width=0) | {"low": numbers(low)}


def bars(name: str, y: Sequence[float], colour: str = COLOURS[0]) -> Trace:
    """One for each of the figure's categories."""
    return line(name, range(len(y)), y, colour, width=0) | {"bars": True}


def figure(
    title: str,
    traces: Iterable[Trace],
    x_title: str,
    y_title: str,
    *,
    caption: str = "",
    log_x: bool = False,
    log_y: bool = False,
    categories: Sequence[str] = (),
) -> Figure:
    """A chart. ``categories`` name the places 0, 1, 2 … of the x axis.

    An axis may also get ``range``, and ``zero`` to include that. ``marks`` are stretches of the x
    axis, and ``square`` gives both axes one scale. ``frames``, each a label and more traces, are
    shown one at a time, with a slider if there are several.
    """
    return {
        "title": title,
        "caption": caption,
        "traces": list(traces),
        "x": {"title": x_title, "log": log_x, "categories": list(categories)},
        "y": {"title": y_title, "log": log_y},
        "marks": [],
    }
