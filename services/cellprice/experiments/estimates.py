"""Means over seeds, with Student's 95% intervals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cellprice.machine import Vector
from cellprice.words import UNKNOWN


@dataclass(frozen=True)
class Estimate:
    mean: float
    """NaN if no run has the figure."""
    ci95: float
    """Half the width of the interval; NaN with one value."""
    known: int
    runs: int

    def text(self, style: str, unit: str = "") -> str:
        if not self.known:
            return UNKNOWN
        spread = f" ± {self.ci95:{style}}" if self.known > 1 else ""
        part = "" if self.known == self.runs else f" ({self.known} of {self.runs})"
        return f"{self.mean:z{style}}{spread}{unit}{part}"


def estimate(by_seed: Iterable[float | None]) -> Estimate:
    values = list(by_seed)
    known = np.array([value for value in values if value is not None], dtype=float)
    mean = float(known.mean()) if len(known) else math.nan
    return Estimate(mean, float(half_width(known)), len(known), len(values))


def half_width(values: Vector) -> Vector:
    """Of the interval for the mean of ``values[..., seed]``."""
    seeds = values.shape[-1]
    if seeds < 2:
        return np.full(values.shape[:-1], np.nan)
    return np.asarray(stdtrit(seeds - 1, 0.975) * values.std(-1, ddof=1) / math.sqrt(seeds))
