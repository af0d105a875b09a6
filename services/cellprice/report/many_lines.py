"""Any number of series as a readable few: each by name, or a band and those that stand out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellprice.machine import Vector
from cellprice.record.series import mean
from cellprice.report import style

TIME = "Time (s)"
MOST_LINES = len(style.COLOURS)
_STANDOUTS = 3


def highest(values: Vector) -> Vector:
    return np.asarray(np.fmax.reduce(values, axis=1, initial=np.nan))


@dataclass(frozen=True)
class Lines:
    times_s: Vector
    values: Vector
    """[time, name]"""
    names: Sequence[str]
    what: str
    """The plural of what the names stand for."""
    low_is_worst: bool = False

    def chart(self, title: str, axis: str, caption: str, *more: style.Trace) -> style.Figure:
        if len(self.names) > MOST_LINES:
            end = "lowest" if self.low_is_worst else "highest"
            caption += f" The {_STANDOUTS} {end} of late are named."
        return style.figure(title, [*self._traces(), *more], TIME, axis, caption=caption)

    def _traces(self) -> list[style.Trace]:
        times_s, values, names = self.times_s, self.values, self.names
        if len(names) <= MOST_LINES:
            return [
                style.line(name, times_s, values[:, index], style.colour(index))
                for index, name in enumerate(names)
            ]
        score = mean(values[len(values) // 2 :])
        worst = np.argsort(score if self.low_is_worst else -score, kind="stable")[:_STANDOUTS]
        lowest = -highest(-values)
        return [
            style.band(f"all {len(names)} {self.what}", times_s, lowest, highest(values)),
            style.line("mean", times_s, mean(values, axis=1), width=2.4),
            *(
                style.line(names[index], times_s, values[:, index], style.colour(rank), width=1.2)
                for rank, index in enumerate(sorted(worst), start=1)
            ),
        ]
