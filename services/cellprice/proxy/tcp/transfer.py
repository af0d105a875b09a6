"""One direction of a TCP connection: a sender, a path that loses packets, and a receiver."""

import heapq
import math
from collections import deque
from typing import Protocol

from cellprice.proxy.tcp.bbr import Bbr
from cellprice.proxy.tcp.cubic import Cubic
from cellprice.proxy.tcp.scoreboard import Segment
from cellprice.proxy.tcp.sender import Ack, Sender

_CONGESTION = {None: Cubic, "bbr": Bbr, "cubic": Cubic}


class Path(Protocol):
    """All chance is here, so a seeded path makes a transfer repeat."""

    @property
    def congestion(self) -> str | None: ...

    def loses_outward(self, now_s: float) -> bool: ...

    def loses_returning(self, now_s: float) -> bool: ...

    def round_trip_s(self, now_s: float) -> float: ...


class Transfer:
    """Says when written bytes reach the reader. Times are the caller's and must not decrease.

    A packet arrives as it is sent, and its acknowledgement takes the whole round trip. The sender
    cannot tell the difference, and the caller adds the one-way delay to what is delivered.
    """

    def __init__(self, path: Path, opens_s: float) -> None:
        """Nothing is sent before ``opens_s``."""
        self.delivered = 0
        """Bytes that have arrived with no hole before them."""
        self._path = path
        self._sender = Sender(
            _CONGESTION[path.congestion], path.round_trip_s(opens_s), opens_s, self._carry
        )
        self._early: list[tuple[int, int]] = []
        self._unreported: list[tuple[Segment, int]] = []
        self._echo_s = opens_s
        self._acks: deque[Ack] = deque()

    @property
    def unsent(self) -> int:
        return self._sender.unsent

    @property
    def gave_up(self) -> bool:
        return self._sender.gave_up

    @property
    def next_event_s(self) -> float:
        """Without a write, nothing is delivered before this."""
        if self._sender.gave_up:
            return math.inf
        ack_s = self._acks[0].arrives_s if self._acks else math.inf
        return min(ack_s, self._sender.timer_s, self._sender.paced_s)

    def write(self, size: int, now_s: float) -> None:
        self.advance(now_s)
        if not self.gave_up:
            self._sender.write(size, now_s)

    def advance(self, now_s: float) -> None:
        while (event_s := self.next_event_s) <= now_s:
            if self._acks and self._acks[0].arrives_s == event_s:
                self._sender.take(self._acks.popleft())
            elif self._sender.timer_s == event_s:
                self._sender.ring(event_s)
            else:
                self._sender.send(event_s)

    def _carry(self, segment: Segment, now_s: float) -> None:
        """Every packet that arrives is acknowledged at once."""
        if self._path.loses_outward(now_s):
            return
        duplicate = segment.end <= self.delivered
        if segment.start <= self.delivered <= segment.end:
            self._echo_s = now_s
        heapq.heappush(self._early, (segment.start, segment.end))
        while self._early and self._early[0][0] <= self.delivered:
            self.delivered = max(self.delivered, heapq.heappop(self._early)[1])
        self._unreported.append((segment, segment.end))
        if not self._path.loses_returning(now_s):
            arrives_s = now_s + self._path.round_trip_s(now_s)
            if self._acks:
                arrives_s = max(arrives_s, self._acks[-1].arrives_s)
            self._acks.append(
                Ack(arrives_s, self.delivered, self._unreported, self._echo_s, duplicate)
            )
            self._unreported = []
