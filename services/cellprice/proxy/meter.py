"""Live figures for one direction of a link."""

import logging
import math
from collections.abc import Iterable
from typing import Any

from cellprice.proxy.clock import TIME

log = logging.getLogger(__name__)

_WINDOW_S = 0.25
"""Recent delays are means over the present window, or the last one that had traffic."""
_RECENT_S = 2.0
_LATE_S = 0.05
"""A message is late when it takes this much longer than was asked."""
_WARN_EVERY_S = 10.0


class Meter:
    """Asked is what the toxics drew for a message; applied is from its arrival to its leaving."""

    def __init__(self, label: str) -> None:
        self._label = label
        self.messages = 0
        self.bytes = 0
        self.received_bytes = 0
        self.dropped = 0
        self.late = 0
        self.buffered_bytes = 0
        self.asked_s = 0.0
        self.applied_s = 0.0
        self._window_end_s = -_RECENT_S
        self._window_count = 0
        self._window_asked_s = self._window_applied_s = 0.0
        self._quiet_until_s = 0.0

    def delivered(self, messages: int, asked_s: float, applied_s: float, now_s: float) -> None:
        """Data that begins no message counts among the recent delays as one does."""
        if now_s > self._window_end_s:
            self._window_end_s = now_s + _WINDOW_S
            self._window_count, self._window_asked_s, self._window_applied_s = 0, 0.0, 0.0
        weight = messages or 1
        self._window_count += weight
        self._window_asked_s += weight * asked_s
        self._window_applied_s += weight * applied_s
        self.messages += messages
        self.asked_s += messages * asked_s
        self.applied_s += messages * applied_s
        if applied_s > asked_s + _LATE_S:
            self.late += messages
            if now_s > self._quiet_until_s:
                self._quiet_until_s = now_s + _WARN_EVERY_S
                log.warning(
                    "%s: %.0f ms applied where %.0f ms was asked: data waited behind earlier data, "
                    "a lost packet, a partition, a rate limit, a slow reader or a busy machine",
                    *(self._label, applied_s * 1e3, asked_s * 1e3),
                )

    def prolonged(self, before_s: float, excess_s: float) -> None:
        """A later part of a message took ``excess_s`` more than was asked; its worst part so far
        took ``before_s`` more."""
        self.applied_s += excess_s - before_s
        self.late += before_s <= _LATE_S < excess_s

    def recent_ms(self, now_s: float) -> tuple[float, float] | tuple[None, None]:
        """The mean asked and applied delays of late."""
        if not self._window_count or now_s >= self._window_end_s + _RECENT_S:
            return None, None
        scale = 1e3 / self._window_count
        return self._window_asked_s * scale, self._window_applied_s * scale

    def shown(self, waiting_since_s: Iterable[float]) -> dict[str, Any]:
        """``waiting_since_s`` gives when the oldest data of each connection arrived."""
        now_s = TIME.now_s()
        asked_ms, applied_ms = self.recent_ms(now_s)
        waiting_s = max(now_s - min(waiting_since_s, default=math.inf), 0.0)
        return {
            "asked_ms": asked_ms and round(asked_ms, 3),
            "applied_ms": applied_ms and round(applied_ms, 3),
            "waiting_ms": round(waiting_s * 1e3, 3),
            "messages": self.messages,
            "bytes": self.bytes,
            "dropped": self.dropped,
            "late": self.late,
            "buffered_bytes": self.buffered_bytes,
        }
