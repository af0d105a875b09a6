"""Any number of series as a readable few: each by name, or a band and those that stand out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cellprice.record.series import mean
from cellprice.report import style

Values = NDArray[np.float64]

MOST_LINES = len(style.COLOURS)
_STANDOUTS = 3


def highest(values: Values) -> Values:
    return np.asarray(np.fmax.reduce(values, axis=1, initial=np.nan))


def lowest(values: Values) -> Values:
    return np.asarray(np.fmin.reduce(values, axis=1, initial=np.nan))


def lines(
    times_s: Values, values: Values, names: Sequence[str], what: str, *, low_is_worst: bool = False
) -> list[style.Trace]:
    """Traces for ``values[time, name]``. ``what`` is the plural of what the names stand for."""
    if len(names) <= MOST_LINES:
        return [
            style.line(name, times_s, values[:, index], style.colour(index))
            for index, name in enumerate(names)
        ]
    score = mean(values[len(values) // 2 :])
    worst = np.argsort(score if low_is_worst else -score, kind="stable")[:_STANDOUTS]
    return [
        style.band(f"all {len(names)} {what}", times_s, lowest(values), highest(values)),
        style.line("mean", times_s, mean(values, axis=1), width=2.4),
        *(
            style.line(names[index], times_s, values[:, index], style.colour(rank), width=1.2)
            for rank, index in enumerate(sorted(worst), start=1)
        ),
    ]


def remark(count: int, *, low_is_worst: bool = False) -> str:
    """The end of a caption, saying which series ``lines`` names."""
    end = "lowest" if low_is_worst else "highest"
    return "" if count <= MOST_LINES else f" The {_STANDOUTS} {end} of late are named."
