"""The largest delay at which a method still meets given limits."""

from collections.abc import Callable
from dataclasses import dataclass

from cellprice.units import format_duration

_FIRST_MS = 25
_RESOLUTION = 0.1
_FINEST_MS = 2


@dataclass(frozen=True)
class Bracket:
    """Delays each way, in milliseconds. None where none was found."""

    holds_ms: int | None
    fails_ms: int | None

    def text(self, method: str) -> str:
        if self.holds_ms is None:
            return f"{method} misses the limits even with no added delay."
        holds = (
            f"{method} meets the limits with {format_duration(self.holds_ms / 1e3)} added each way"
        )
        if self.fails_ms is None:
            return f"{holds}, the most that was tried."
        return f"{holds}, and misses them with {format_duration(self.fails_ms / 1e3)}."


def search(holds: Callable[[int], bool], most_ms: int) -> Bracket:
    """Double the delay until the limits are missed, then bisect to within a tenth. This takes
    it that a loop which has broken does not mend at a longer delay."""
    if not holds(0):
        return Bracket(None, 0)
    low, high = 0, min(_FIRST_MS, most_ms)
    while holds(high):
        if high == most_ms:
            return Bracket(high, None)
        low, high = high, min(2 * high, most_ms)
    while high - low > max(_RESOLUTION * high, _FINEST_MS):
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return Bracket(low, high)
