"""How many connections a link should have each way. No sockets, no clock."""

from dataclasses import dataclass

_CALM_S = 5.0
"""Spares are dropped once nothing has stalled for this long."""
_DROP_EVERY_S = 1.0
"""One at a time, since what is in flight on a dropped connection is lost."""


@dataclass
class SpareBudget:
    """What the links of one station may still take, in pairs of connections."""

    free: int


class Spares:
    """Doubles the connections for as long as a link stalls, and slowly goes back to one."""

    def __init__(self, most: int, budget: SpareBudget) -> None:
        self.wanted = 1
        self._most = most
        self._budget = budget
        self._drop_at_s = 0.0

    def grow(self, now_s: float) -> None:
        """A link takes no more than it leaves, so that links which stall together share."""
        self.keep(now_s)
        doubled = min(2 * self.wanted, self._most)
        while self.wanted < doubled and self.wanted <= self._budget.free:
            self._change(+1)

    def keep(self, now_s: float) -> None:
        self._drop_at_s = now_s + _CALM_S

    def shrink_if_calm(self, now_s: float) -> None:
        if self.wanted > 1 and now_s >= self._drop_at_s:
            self._drop_at_s = now_s + _DROP_EVERY_S
            self._change(-1)

    def release(self) -> None:
        self._change(1 - self.wanted)

    def _change(self, pairs: int) -> None:
        self.wanted += pairs
        self._budget.free -= pairs
