"""What a gain is likely to be in the next slot, and whether its mean is moving."""

import math
from dataclasses import dataclass, field

from cellprice.control.learning import BATCH_SLOTS

MEMORY_SLOTS = (1.0, 8.0, 60.0, 400.0)
"""From fading that the last sample predicts to a mean that stands still."""
_JUDGED_SLOTS = 500
"""The errors of this many slots decide which memory is used."""


def _by_memory() -> list[float]:
    return [0.0] * len(MEMORY_SLOTS)


@dataclass(slots=True)
class Forecast:
    """Running means with several memories, of which the best predictor is used.

    They average the gain's square root, so that neither peaks nor deep fades rule the errors.
    """

    slots: int = 0
    means: list[float] = field(default_factory=_by_memory)
    squares: list[float] = field(default_factory=_by_memory)
    errors: list[float] = field(default_factory=_by_memory)
    best: int = 0
    next: float = 0.0


def observe(forecast: Forecast, gain: float) -> None:
    """m ← m + (√gain − m) / min(memory, slots so far), for each memory."""
    forecast.slots = slots = forecast.slots + 1
    root, means, squares = math.sqrt(gain), forecast.means, forecast.squares
    for at, memory in enumerate(MEMORY_SLOTS):
        error = root - means[at]
        if slots > 1:
            squares[at] += error * error
        means[at] += error / (memory if memory < slots else slots)
    forecast.next = means[forecast.best] * means[forecast.best]


def choose_memory(forecast: Forecast) -> None:
    """Once a batch: take the memory with the least mean of (√gain − m)² / slowest m²."""
    errors, judged = forecast.errors, min(forecast.slots, _JUDGED_SLOTS)
    scale = BATCH_SLOTS * long_mean(forecast)
    forecast.best = 0
    for at in range(len(MEMORY_SLOTS)):
        errors[at] += (forecast.squares[at] / scale - errors[at]) * BATCH_SLOTS / judged
        forecast.squares[at] = 0.0
        if errors[at] < errors[forecast.best]:
            forecast.best = at


def long_mean(forecast: Forecast) -> float:
    return forecast.means[-1] * forecast.means[-1]


def recent_mean(forecast: Forecast) -> float:
    """With the longest memory but one."""
    return forecast.means[-2] * forecast.means[-2]


def drifts(forecast: Forecast) -> bool:
    """Whether a middling memory is best. The longest wins where the mean stands still, and the
    shortest where fades last many slots."""
    return 0 < forecast.best < len(MEMORY_SLOTS) - 1


def spread(forecast: Forecast) -> float:
    """About the gain's standard deviation."""
    return 2 * long_mean(forecast) * math.sqrt(max(forecast.errors[-1], 0.0))
