"""Figures of merit over a stretch of a pricing run."""

from dataclasses import dataclass

import numpy as np

from cellprice.analysis.pricing import Outcome
from cellprice.machine import Vector
from cellprice.record.series import mean

SETTLING_SLOTS = 5000
"""Over fewer, the steady noise of the paper's method alone leaves the band now and then."""
SETTLED_WITHIN = 0.1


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
    swing: float
    """The part of that error which varies in time."""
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
        sinr_db=10 * np.log10(network.signal / (network.noise + mean(outcome.interference))),
        rms_error=_rms(error),
        swing=_rms(error - mean(error)),
        improving=last < 0.7 * first and last < 1.1 * middle,
    )


def settled_s(outcome: Outcome, slot_s: float) -> float | None:
    """The time from which, as means over the next 5,000 slots, revenue stays above 0.9 of the
    optimum and each user's interference below 1.1 of its margin. None if they do not."""
    times_s = outcome.times_s
    if len(times_s) < 2:
        return None
    width = max(round(SETTLING_SLOTS * slot_s / (times_s[1] - times_s[0])), 1)
    if width >= len(times_s):
        return None
    earned = _running_mean(np.c_[outcome.revenue, outcome.optimum + 0 * outcome.revenue], width)
    load = _running_mean(outcome.interference / outcome.margin, width)
    met = earned[:, 0] >= (1 - SETTLED_WITHIN) * earned[:, 1]
    met &= (load <= 1 + SETTLED_WITHIN).all(axis=1)
    since = int(np.flatnonzero(~met).max(initial=-1)) + 1
    # Meeting them only in the last moments may be a swing passing through.
    return float(times_s[since]) if len(met) - since >= min(width, len(met)) else None


def _rms(values: Vector) -> float:
    return float(np.sqrt(mean(values**2, axis=None)))


def _running_mean(values: Vector, width: int) -> Vector:
    known = np.isfinite(values)
    sums, counts = (
        np.cumsum(np.vstack([np.zeros(values.shape[1]), each]), axis=0)
        for each in (np.where(known, values, 0.0), known)
    )
    with np.errstate(invalid="ignore"):
        return np.asarray((sums[width:] - sums[:-width]) / (counts[width:] - counts[:-width]))
