"""The run's time in one process. It never reads more than has truly passed.

A monotonic clock can lose time, in a suspend or a reboot, and a wall clock can jump either way. So
the run is timed on the first, and a process that finds itself behind another moves forward.
"""

import time

_TOLERANCE_S = 1.0
"""Less than this behind is left alone: it may be the delay of one check-in."""


class RunClock:
    def __init__(self, now_s: float, slower: float = 1.0) -> None:
        """Each of its seconds takes ``slower`` of the machine's."""
        self._slower = slower
        self.origin = time.monotonic() - now_s * slower
        """The run's time zero on this machine's monotonic clock."""

    def now_s(self) -> float:
        return (time.monotonic() - self.origin) / self._slower

    def wall_origin(self) -> float:
        return time.time() - (time.monotonic() - self.origin)

    def catch_up(self, other_s: float) -> float:
        """Take the time of a process that is clearly ahead, and give the step."""
        behind_s = other_s - self.now_s()
        if behind_s <= _TOLERANCE_S:
            return 0.0
        self.origin -= behind_s * self._slower
        return behind_s


def resumed_time_s(
    wall_origin: float, origin: float | None, reached_s: float, slower: float = 1.0
) -> float:
    """The time after a restart, from what was stored. The run had come at least to ``reached_s``.
    What version 0.1.0 stored has no monotonic origin."""
    by_wall_s = (time.time() - wall_origin) / slower
    if origin is None:
        return by_wall_s
    by_monotonic_s = (time.monotonic() - origin) / slower
    # After a reboot the monotonic clock may read anything.
    if reached_s <= by_wall_s < by_monotonic_s:
        return by_wall_s
    return max(by_monotonic_s, reached_s)
