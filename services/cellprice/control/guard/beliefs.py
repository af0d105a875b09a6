"""Learning how wrong each cell is about its cross gains, from what a user measures in all.

Interference is in margins here. A link's error is the log of its true gain over the believed one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from cellprice.control.guard.history import History
from cellprice.control.learning import BATCH_SLOTS

_FIRST_DOUBT = 1.4
"""The mean square of an error of 5 dB."""
_FIRST_DOUBT_SLOTS, _DOUBT_SLOTS = 20.0, 20_000.0
"""What that guess counts for, and the longest memory of the doubt."""
_RATIO_PERIODS = 10.0
"""Measured and believed interference are averaged over this many before they are compared."""
_NOISE_DOUBT = 0.04
"""Measurements that are 1 dB off leave less than this where the gains are exact."""
_LEAST_VARIANCE = 0.005
_NEGLIGIBLE = 0.1
"""Interference below this teaches little."""
_PERIOD_VARIANCE = 0.3
"""Of one period's measurement about its prediction, relative to the mean."""
_PART_PACE = 0.4
"""Parts are smoothed, since a cell whose gain is old believes in fades that never were."""
_MOST_SURPRISE, _MOST_ERROR = 4.0, 5.0
_CHANGE_SLOTS, _CHANGE_ROUND_TRIPS = 200.0, 10.0
"""Together, how long an error is taken to last. A quicker one is gone before its cure arrives."""
_CAUTION = 0.3
"""Times its variance is added to an error, so a link starts low until more is known."""


@dataclass(slots=True)
class Belief:
    """What the macro station knows of one link's interference."""

    error: float = 0.0
    variance: float = _FIRST_DOUBT
    part: float = 0.0
    """Its recent interference, corrected."""
    slots: float = 0.0
    caused: float = 0.0
    """With ``slots``, the running totals of its newest report."""
    heard_at: float = -math.inf
    reported: History = field(default_factory=History)


@dataclass(slots=True)
class Doubt:
    """How far all that one user's links report has been from what it measured."""

    measured: float = 0.0
    believed: float = 0.0
    now: float = 0.0
    """log(measured / believed)²"""
    usual: float = _FIRST_DOUBT
    evidence: float = 0.0
    """In slots."""


def compare(doubt: Doubt, measured: float, believed: float, slots: int) -> None:
    doubt.measured += (measured - doubt.measured) / _RATIO_PERIODS
    doubt.believed += (believed - doubt.believed) / _RATIO_PERIODS
    error = math.log((doubt.measured + _NEGLIGIBLE) / (doubt.believed + _NEGLIGIBLE))
    weight = min(slots, _DOUBT_SLOTS) * doubt.measured / (doubt.measured + _NEGLIGIBLE)
    doubt.now, doubt.evidence = error * error, min(doubt.evidence + weight, _DOUBT_SLOTS)
    doubt.usual += (doubt.now - doubt.usual) * weight / (doubt.evidence + _FIRST_DOUBT_SLOTS)


def error_variance(doubt: Doubt) -> float:
    """That of the links' errors, as far as noise in the measurements does not explain it."""
    return max(max(doubt.usual, doubt.now / 2) - _NOISE_DOUBT, 0.0)


def note_part(belief: Belief, believed: float) -> float:
    """One period's report. Gives it corrected."""
    corrected = math.exp(belief.error) * believed
    belief.part += (corrected - belief.part) * _PART_PACE
    return corrected


def correct(beliefs: Sequence[Belief], unexplained: float, unreported: float) -> None:
    """A diagonal Kalman filter on measured = Σ exp(error)·believed. With w = part / Σ part:

    gain = variance·w / (Σ variance·w² + 0.3)
    error ← error + gain·unexplained / Σ part,  variance ← variance·(1 − gain·w)
    """
    total, spread = _NEGLIGIBLE + unreported, _PERIOD_VARIANCE
    for belief in beliefs:
        total += belief.part
    for belief in beliefs:
        weight = belief.part / total
        spread += belief.variance * weight * weight
    surprise = min(unexplained / total, _MOST_SURPRISE)
    for belief in beliefs:
        weight = belief.part / total
        gain = belief.variance * weight / spread
        belief.error = min(max(belief.error + gain * surprise, -_MOST_ERROR), _MOST_ERROR)
        belief.variance *= 1 - gain * weight


def forget(belief: Belief, doubt: Doubt, round_trip: float) -> None:
    """Once a batch, as for an error that wanders about 0 with the variance that the user shows."""
    pace = BATCH_SLOTS / (_CHANGE_SLOTS + _CHANGE_ROUND_TRIPS * round_trip)
    most = error_variance(doubt) + _LEAST_VARIANCE
    belief.variance = min(belief.variance + pace * most, most)
    belief.error *= 1 - pace / 2


def cautious_error(belief: Belief) -> float:
    return belief.error + _CAUTION * belief.variance
