"""Interference by period, so that reports and measurements of the same slots can be compared."""

from dataclasses import dataclass, field

KEPT_PERIODS = 64
"""Reports that take longer than this to come are not compared with anything."""


@dataclass(slots=True)
class History:
    until: int = 0
    """The slot after the last that it covers."""
    means: list[float] = field(default_factory=lambda: [0.0] * KEPT_PERIODS)
    """Those of the newest periods, in a ring."""


def extend(history: History, end: int, mean: float, period_slots: int) -> None:
    """All slots from where it stopped up to ``end`` had this mean."""
    start = max(history.until, (end // period_slots - KEPT_PERIODS + 1) * period_slots)
    while start < end:
        period = start // period_slots
        stop = min((period + 1) * period_slots, end)
        earlier = mean_in(history, period) if start % period_slots else 0.0
        history.means[period % KEPT_PERIODS] = earlier + mean * (stop - start) / period_slots
        start = stop
    history.until = max(history.until, end)


def mean_in(history: History, period: int) -> float:
    return history.means[period % KEPT_PERIODS]
