"""Where packets are lost, data waits here until the model of TCP has delivered it."""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from typing import Protocol

from cellprice.proxy.active_toxic import ActiveToxic, Ending
from cellprice.proxy.clock import TIME, Clock, Timer
from cellprice.proxy.tcp.handshake import GIVE_UP_S, handshake
from cellprice.proxy.tcp.transfer import Transfer
from cellprice.proxy.toxic_path import ToxicPath

CLOSE = b""
"""Stands for the end of the data, which can be lost too. As in TCP, it counts as one byte."""


class FarEnd(Protocol):
    def take(self, data: bytes, arrived_s: float) -> None:
        """Data, or ``CLOSE``, has crossed."""

    def regulate(self) -> None:
        """There may be room for more data."""

    def give_up(self) -> None:
        """TCP would now end the connection."""


class LossyLeg:
    """Of one direction of one connection."""

    def __init__(self, clock: Clock, far_end: FarEnd, charge: Callable[[bytes, int], None]) -> None:
        """``charge`` counts data into the pipe's buffer, or out of it."""
        self._clock = clock
        self._far_end = far_end
        self._charge = charge
        self._path = ToxicPath((), ())
        self._losing: list[ActiveToxic] = []
        self._transfer: Transfer | None = None
        self._held: deque[tuple[bytes, float]] = deque()
        self._passed = self._passed_of_first = 0
        self._timer: Timer | None = None
        self._opens_s = 0.0
        self._opening: Timer | None = None
        self.accepted = asyncio.Event()
        """Set when the server would know of the connection."""
        self.accepted.set()

    @property
    def in_use(self) -> bool:
        return bool(self._losing or self._held or self._opening)

    @property
    def unsent(self) -> int:
        return self._transfer.unsent if self._transfer else 0

    @property
    def waiting_since_s(self) -> float:
        return self._held[0][1] if self._held else math.inf

    @property
    def awaiting_handshake(self) -> bytes:
        """The first data, if the client could not yet have sent it."""
        return self._held[0][0] if self._held and self._opens_s > TIME.now_s() else b""

    def follow(self, path: ToxicPath, changed: ActiveToxic | None) -> None:
        """Removing the last loss releases the data. If its time ran out, TCP's timers decide."""
        by_request = changed in self._losing and changed.ending in (None, Ending.REMOVED)
        self._path.outward, self._path.returning = path.outward, path.returning
        self._path.bare_round_trip_s = path.bare_round_trip_s
        self._losing = path.losing
        if by_request and not self._losing:
            self._opens_s, self._transfer = 0.0, None
            self._accept()
            self._pass(math.inf)
        elif by_request and self._opens_s > TIME.now_s():
            self.open()
        if not self.in_use:
            self._transfer = None

    def open(self) -> None:
        """Begin with a handshake. The client's connect has long returned, so its data waits."""
        if not self._losing:
            return
        now_s = TIME.now_s()
        client_s, server_s = handshake(self._path, now_s)
        self._opens_s = min(client_s, now_s + GIVE_UP_S)
        self._accept()
        self.accepted.clear()
        if server_s < math.inf:
            self._opening = self._clock.call_at(server_s, self._accept)
        else:
            self._opening = self._clock.call_at(now_s + GIVE_UP_S, self._far_end.give_up)
        if self._transfer:
            unsent, self._transfer = self.unsent, None
            self._write(unsent)

    def put(self, data: bytes, arrived_s: float) -> None:
        self._held.append((data, arrived_s))
        self._charge(data, +1)
        self._write(len(data) or 1)

    def close(self) -> None:
        for timer in filter(None, (self._timer, self._opening)):
            timer.cancel()
        while self._held:
            self._charge(self._held.pop()[0], -1)
        self._losing, self._transfer, self._opening = [], None, None

    def _accept(self) -> None:
        if self._opening:
            self._opening.cancel()
        self._opening = None
        self.accepted.set()

    def _write(self, size: int) -> None:
        now_s = TIME.now_s()
        if self._transfer is None:
            self._transfer, self._passed = Transfer(self._path, max(now_s, self._opens_s)), 0
        self._transfer.write(size, now_s)
        self._advance()

    def _advance(self) -> None:
        if self._timer:
            self._timer.cancel()
        if (transfer := self._transfer) is None:
            return
        transfer.advance(TIME.now_s())
        if transfer.gave_up:
            self._far_end.give_up()
            return
        if transfer.delivered:
            self._accept()
        size, self._passed = transfer.delivered - self._passed, transfer.delivered
        self._pass(size)
        # With nothing held, the model catches up at the next write.
        if self._held:
            self._timer = self._clock.call_at(transfer.next_event_s, self._advance)
        elif not self.in_use:
            self._transfer = None

    def _pass(self, size: float) -> None:
        while self._held and size:
            (data, arrived_s), start = self._held[0], self._passed_of_first
            end = int(min(start + size, len(data) or 1))
            size -= end - start
            self._passed_of_first = end
            if end >= len(data):
                self._held.popleft()
                self._charge(data, -1)
                self._passed_of_first = 0
            self._far_end.take(data[start:end], arrived_s)
        self._far_end.regulate()
