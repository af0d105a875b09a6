"""What users receive, added up from the running totals of processes that may be late or gone.

No sockets and no clock. Slots are those of the run's true time, whatever a station's clock says.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellprice.errors import RefusedMessageError
from cellprice.machine import Vector


class Totals(NamedTuple):
    """What one process of cells has caused in its life, when a period begins."""

    period: int
    caused: Vector
    """Per user: Σ g·p."""
    last: bool = False
    """The process ends, and is silent from here on."""


@dataclass
class _Sender:
    newest: Totals
    incarnation: int = -1
    heard: int = 0
    """In ``AirSum._listened``."""


class AirSum:
    """A period is complete once every process has passed it, has ended, or has been silent for
    ``patience`` slots. One that the totals cannot tell apart from its neighbours is left out."""

    def __init__(self, senders: Iterable[str], users: int, every: int, patience: int) -> None:
        self.period = 0
        """The next one to give."""
        self._every, self._patience = every, every + patience
        self._nothing = np.zeros(users)
        self._senders = {name: _Sender(Totals(0, self._nothing)) for name in senders}
        self._sums: dict[int, Vector] = {}
        self._listened = self._last_heard = 0
        """Silence counts only while others are heard, since the air itself may be down."""

    def add(self, name: str, incarnation: int, totals: Totals, slot: int) -> None:
        sender = self._senders[name]
        same_life = incarnation == sender.incarnation
        period, before, _ = sender.newest if same_life else Totals(0, self._nothing)
        added = totals.caused - before
        if not (added >= 0).all() or totals.period < period + same_life:
            raise RefusedMessageError("a period and its running totals cannot fall")
        if totals.period == period + 1:
            if period >= self.period:
                self._sums[period] = self._sums.get(period, self._nothing) + added
        elif added.any():
            self.skip_to(totals.period)
        self._listened += min(slot - self._last_heard, self._every)
        self._last_heard = slot
        self._senders[name] = _Sender(totals, incarnation, self._listened)

    def skip_to(self, period: int) -> None:
        if period > self.period:
            self.period = period
            self._sums = {each: caused for each, caused in self._sums.items() if each >= period}

    def complete_before(self) -> float:
        """The first period that some process is still expected to add to."""
        since = self._listened - self._patience
        awaited = (each.newest for each in self._senders.values() if each.heard >= since)
        return min((newest.period for newest in awaited if not newest.last), default=np.inf)

    def take(self) -> Vector:
        """Per user: Σ g·p over the next period."""
        self.period += 1
        return self._sums.pop(self.period - 1, self._nothing)
