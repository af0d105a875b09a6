"""How long the machine keeps the proxy waiting. Data that lies unread in a socket shows no time of
arrival, so a timer that should be on time takes its place."""

from cellprice.proxy.clock import TIME, Clock

_PERIOD_S = 0.023
"""It divides neither the stations' intervals nor a container's period of CPU time."""


class Lag:
    def __init__(self, clock: Clock) -> None:
        self.total = 0.0
        """The wait in milliseconds, integrated over seconds."""
        self._clock = clock
        self._due_s = TIME.now_s()
        self._tick()

    def _tick(self) -> None:
        now_s = TIME.now_s()
        while self._due_s <= now_s:
            self.total += (now_s - self._due_s) * 1e3 * _PERIOD_S
            self._due_s += _PERIOD_S
        self._clock.call_at(self._due_s, self._tick)
