"""How much telemetry a station sends, and how often, on a line that its links need too."""

import math
import random
from collections import deque

CHECK_IN_S = 0.25
_LONGEST_REST_S = 3.0
_REST_PER_USE = 8.0
_QUEUE_S, _QUEUE_AFTER_THE_RUN_S = 0.05, 1.0
"""The time for which one check-in may occupy the line, and so hold up a link's messages."""
_MOST_BYTES = 2**20
_MOST_GROWTH = 4.0
_DOUBTFUL_BYTES = 2**17
"""A line on which so much runs out of time may not be wide after all."""


class Pace:
    """A check-in uses the line for as long as it takes beyond the quickest one so far."""

    def __init__(self, *, wide: bool = False) -> None:
        """On a line that is known to be ``wide`` only a busy machine delays check-ins, and holding
        them back would gain nothing."""
        self._wide = wide
        self.last_s = 0.0
        self._quickest_s = math.inf
        self._sent_bytes = 0
        self._uses_s = deque([0.0], maxlen=4)

    def took(self, seconds: float, sent_bytes: int) -> None:
        self.last_s, self._sent_bytes = seconds, sent_bytes
        self._quickest_s = min(self._quickest_s, seconds)
        self._uses_s.append(0.0 if self._wide else seconds - self._quickest_s)

    def failed(self, timed_out_bytes: int) -> None:
        self._sent_bytes = 0
        self._wide &= timed_out_bytes < _DOUBTFUL_BYTES

    def room_bytes(self, *, loop_running: bool) -> float:
        """For the batches of the next check-in."""
        queue_s = _QUEUE_S if loop_running else _QUEUE_AFTER_THE_RUN_S
        growth = queue_s / max(self._uses_s[-1], queue_s / _MOST_GROWTH)
        return _MOST_BYTES if self._wide else min(self._sent_bytes * growth, _MOST_BYTES)

    def queue_s(self) -> float:
        """How long both of the last two check-ins were held up."""
        return min(list(self._uses_s)[-2:])

    def round_trip_s(self) -> float:
        return self._quickest_s + min(self._uses_s) if self.last_s else 0.0

    def rest_s(self, *, behind: bool) -> float:
        """A slow line delays every check-in, and a busy machine only some, but a backlog can fill
        a line at once. Stations that share one would fall into step without the random part."""
        use_s = self.queue_s() if behind else min(self._uses_s)
        return min(_REST_PER_USE * use_s, _LONGEST_REST_S) * random.uniform(0.5, 1.0)
