"""When a loop has come near the optimum for good."""

import numpy as np

from cellprice.analysis.pricing.expected import Outcome
from cellprice.machine import Vector

SETTLING_SLOTS = 5000
"""Over fewer, the steady noise of the paper's method alone leaves the band now and then."""
SETTLED_WITHIN = 0.1


def settled_from(revenue: Vector, optimum: Vector | float, load: Vector, least: int) -> int | None:
    """The index from which revenue stays above 0.9 of the optimum, and each user's
    ``load[time, user]`` below 1.1 of its margin. None unless that covers ``least`` entries, since a
    shorter stay may be a swing passing through."""
    met = revenue >= (1 - SETTLED_WITHIN) * optimum
    met &= (load <= 1 + SETTLED_WITHIN).all(axis=1)
    since = int(np.flatnonzero(~met).max(initial=-1)) + 1
    return since if len(met) - since >= least else None


def settled_s(outcome: Outcome, slot_s: float) -> float | None:
    """By means over the next 5,000 slots."""
    times_s = outcome.times_s
    if len(times_s) < 2:
        return None
    width = max(round(SETTLING_SLOTS * slot_s / (times_s[1] - times_s[0])), 1)
    if width >= len(times_s):
        return None
    earned = _running_mean(np.c_[outcome.revenue, outcome.optimum + 0 * outcome.revenue], width)
    load = _running_mean(outcome.interference / outcome.margin, width)
    since = settled_from(earned[:, 0], earned[:, 1], load, least=min(width, len(load)))
    return None if since is None else float(times_s[since])


def _running_mean(values: Vector, width: int) -> Vector:
    known = np.isfinite(values)
    sums, counts = (
        np.cumsum(np.vstack([np.zeros(values.shape[1]), each]), axis=0)
        for each in (np.where(known, values, 0.0), known)
    )
    with np.errstate(invalid="ignore"):
        return np.asarray((sums[width:] - sums[:-width]) / (counts[width:] - counts[:-width]))
