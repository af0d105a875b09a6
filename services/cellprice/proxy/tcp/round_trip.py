"""The sender's estimate of the round trip, and the time-outs that follow from it."""

import math

MIN_TIMEOUT_S = 0.2
MAX_TIMEOUT_S = 120.0
TIMER_SLACK_S = 0.002
"""What Linux adds to the waits of RACK and of the tail-loss probe."""
_TICK_S = 0.004
"""The kernel's timers count whole ticks, of which most builds have 250 a second."""


def in_ticks(wait_s: float) -> float:
    """How long a timer that is set for ``wait_s`` takes, on average."""
    return (math.ceil(wait_s / _TICK_S) + 0.5) * _TICK_S


class RoundTrip:
    """RFC 6298 as Linux varies it: the floor is on the margin, which falls only slowly."""

    def __init__(self, first_s: float) -> None:
        self.smoothed_s = self.least_s = first_s
        self._deviation_s = first_s / 2
        self._margin_s = self._round_margin_s = max(4 * self._deviation_s, MIN_TIMEOUT_S)
        self._round_end = 0
        self.timeout_s = min(first_s + self._margin_s, MAX_TIMEOUT_S)

    def measure(self, sample_s: float, acknowledged: int, sent: int) -> None:
        """Take a sample, which also ends any back-off. The counts of bytes mark off rounds."""
        self.least_s = min(self.least_s, sample_s)
        error_s = sample_s - self.smoothed_s
        self.smoothed_s += error_s / 8
        gain = 1 / 32 if -error_s > self._deviation_s else 1 / 4
        self._deviation_s += gain * (abs(error_s) - self._deviation_s)
        self._round_margin_s = max(self._round_margin_s, 4 * self._deviation_s)
        self._margin_s = max(self._margin_s, self._round_margin_s)
        if acknowledged > self._round_end:
            self._margin_s -= (self._margin_s - self._round_margin_s) / 4
            self._round_end, self._round_margin_s = sent, MIN_TIMEOUT_S
        self.timeout_s = min(self.smoothed_s + self._margin_s, MAX_TIMEOUT_S)

    def back_off(self) -> None:
        self.timeout_s = min(2 * self.timeout_s, MAX_TIMEOUT_S)

    def probe_wait_s(self, unacknowledged_segments: int) -> float:
        """A lone segment's acknowledgement may be a delayed one, so its probe waits longer."""
        extra_s = MIN_TIMEOUT_S if unacknowledged_segments == 1 else TIMER_SLACK_S
        return 2 * self.smoothed_s + extra_s
