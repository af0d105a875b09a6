"""Node faults. A station inflicts them on itself, so nothing needs power over its container."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cellprice.wire.telemetry import NodeFault

_SPEEDS = (0.001, 10.0)
_DEADLY = ("kill", "restart")
_LONGEST_START_S = 10.0
"""Of the wall clock. A process that was away for longer was not just starting."""


@dataclass(frozen=True)
class NodeFaults:
    faults: Sequence[NodeFault] = ()

    def fatal(self, born_s: float, now_s: float) -> bool:
        """A kill or restart has begun in this incarnation's life, so each one strikes once."""
        return any(
            fault.type in _DEADLY and born_s < fault.start_s <= now_s for fault in self.faults
        )

    def back_s(self, alive_s: float, now_s: float, slower: float) -> float:
        """When a process may rejoin that a fault killed after ``alive_s``. A slowed run does not
        slow its start, so it waits until as many of the run's seconds have passed as that took."""
        away_s = min(
            (
                now_s - f.start_s
                for f in self.faults
                if f.type in _DEADLY and alive_s < f.start_s <= now_s
            ),
            default=0.0,
        )
        return now_s + away_s * (slower - 1) if away_s * slower < _LONGEST_START_S else now_s

    def holds(self, kind: str, now_s: float) -> bool:
        return any(self._active(kind, now_s))

    def clock_speed(self, now_s: float) -> float:
        speed = 1.0
        for fault in self._active("clock", now_s):
            speed *= max(fault.speed + fault.drift * (now_s - fault.start_s), 0.0)
        return min(max(speed, _SPEEDS[0]), _SPEEDS[1])

    def _active(self, kind: str, now_s: float) -> Iterator[NodeFault]:
        for fault in self.faults:
            ended = fault.end_s is not None and fault.end_s <= now_s
            if fault.type == kind and fault.start_s <= now_s and not ended:
                yield fault
