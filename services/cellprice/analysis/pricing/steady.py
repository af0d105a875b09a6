"""Figures of merit over a stretch of a pricing run."""

from dataclasses import dataclass

import numpy as np

from cellprice.analysis.pricing.expected import Outcome
from cellprice.machine import Vector
from cellprice.record.series import mean


@dataclass(frozen=True)
class Steady:
    """Means over the times at which every cell has a sample; NaN if there are none."""

    revenue: float
    revenue_ratio: float
    interference_ratio: Vector
    """Per user."""
    sinr_db: Vector
    """Per user, from the mean interference."""
    rms_error: float
    """Of interference less the optimum's, over the margin; users and times pooled."""
    improving: bool
    """The error of the last third is well under that of the middle one, and that of the first."""


def steady(outcome: Outcome) -> Steady:
    network, known = outcome.network, np.isfinite(outcome.revenue)
    error = (outcome.interference - outcome.target) / outcome.margin
    first, middle, last = (_rms(part) for part in np.array_split(error, 3))
    best = float(mean(outcome.optimum[known]))
    return Steady(
        revenue=float(mean(outcome.revenue)),
        revenue_ratio=float(mean(outcome.revenue)) / best if best else np.nan,
        interference_ratio=mean(outcome.interference / outcome.margin),
        sinr_db=network.sinr_db(mean(outcome.interference)),
        rms_error=_rms(error),
        improving=last < 0.7 * first and last < 1.1 * middle,
    )


def _rms(values: Vector) -> float:
    return float(np.sqrt(mean(values**2, axis=None)))
