"""What a stretch's prices tell of the loop. Expected values have none of the channel's noise."""

import math
from typing import NamedTuple

import numpy as np

from cellprice.analysis.judge import Stretch
from cellprice.analysis.pricing import realised
from cellprice.analysis.pricing.expected import Outcome, evaluate, outruns_samples
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.loudness import loudest
from cellprice.analysis.pricing.means import Means
from cellprice.analysis.pricing.outage import Flags
from cellprice.analysis.pricing.steady import steady
from cellprice.machine import Vector
from cellprice.record.sampling import SWING_STEPS_KEPT, swing_step_s
from cellprice.record.series import mean, on_grid

TOLERANCE = 0.05
_LEARNING_NOISE = 4.5
"""Prices learnt from n slots are off by up to this over √n on the paper's network: three standard
deviations of one slot's interference, in margins."""
_PARTS = 8
MOST_SWING = 0.3


class Signs(NamedTuple):
    over: bool
    """The prices break a margin, and what users received does not say otherwise."""
    short: bool
    """The same of earning too little."""
    swing: float
    """0 unless the loop itself makes interference swing."""
    repeats: bool
    """It went back and forth, and is no single step or drift."""
    improving: bool
    loud: str
    """A sentence on the link whose bursts make interference swing, if there is one."""


def read_prices(history: History, stretch: Stretch, means: Means, points: int) -> Signs:
    record = history.record
    samples = record.read(record.grid(stretch.start_s, stretch.end_s, points))
    outcome = evaluate(history, samples)
    calm, over, short = np.ones(len(means.load), dtype=bool), False, False
    loud = loudest(history, outcome) if _swing(outcome, calm) > MOST_SWING else None
    calm = ~loud.users if loud else calm
    swing = _swing(outcome, calm) if _swing(outcome, calm) > MOST_SWING else 0.0
    if swing and history.moves:
        held = np.broadcast_to(mean(outcome.prices), outcome.prices.shape)
        swing *= _swing(evaluate(history, samples, held), calm) < swing / 2
    if swing and not _was_felt(history, stretch, means, points, calm):
        swing = 0.0
    if not (history.moves or outruns_samples(history, samples.times_s)):
        over, short = _misses(outcome, means, stretch.length_s / record.plan.slot_s)
    improving, words = steady(outcome).improving and not history.moves, loud.words if loud else ""
    return Signs(over, short, swing, _goes_back_and_forth(outcome), improving, words)


def _swing(outcome: Outcome, users: Flags) -> float:
    """The RMS of the part of their error that varies in time, over the margin."""
    error = ((outcome.interference - outcome.target) / outcome.margin)[:, users]
    return float(np.sqrt(mean((error - mean(error)) ** 2, axis=None)))


def _goes_back_and_forth(outcome: Outcome) -> bool:
    error = (outcome.interference - outcome.target) / outcome.margin
    sides = (np.sign(each[np.abs(each) > MOST_SWING / 2]) for each in (error - mean(error)).T)
    return any(np.count_nonzero(np.diff(each)) >= 2 for each in sides)


def _misses(outcome: Outcome, means: Means, slots: float) -> tuple[bool, bool]:
    tolerance = max(TOLERANCE, _LEARNING_NOISE / math.sqrt(max(slots, 1)))
    over = _surely_above(outcome.interference / outcome.margin - 1, tolerance) & (means.load > 1)
    lacking = 1 - outcome.revenue / outcome.optimum.clip(min=1e-300)
    return bool(over.any()), bool(_surely_above(lacking, tolerance)) and means.revenue_ratio < 1


def _surely_above(values: Vector, level: float) -> np.ndarray:
    """Whether the mean is, by three standard errors of the means of its parts."""
    parts = np.array([mean(part) for part in np.array_split(values, _PARTS)])
    error = np.sqrt(mean((parts - mean(parts)) ** 2) / (_PARTS - 1))
    return np.asarray(mean(values) - 3 * error > level)


def _was_felt(history: History, stretch: Stretch, means: Means, points: int, users: Flags) -> bool:
    """A method may move its prices fast precisely in order to steady what users receive."""
    record, step_s = history.record, swing_step_s(history.record.plan)
    whole = max(math.floor((stretch.end_s - record.thinned_until_s) / step_s), SWING_STEPS_KEPT)
    steps = min(math.floor(stretch.length_s / step_s + 1e-6), points)
    steps = min(steps, whole) if record.thinned_until_s else steps
    if steps < 3:
        return False
    edges_s = np.round(on_grid(stretch.end_s) - np.arange(steps, -1, -1) * step_s, 6)
    chance = means.load_noise**2 * stretch.length_s / step_s
    beyond = realised.loads(history, edges_s).var(axis=0) - chance
    return bool(beyond[users].mean() > (MOST_SWING / 2) ** 2)
