"""The queue in front of a socket: data leaves in order, when due, and as fast as it is taken."""

import asyncio
import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from cellprice.proxy.active_toxic import ActiveToxic
from cellprice.proxy.clock import TIME, Clock, Timer
from cellprice.proxy.limits import PIECE_OVERHEAD_BYTES, STALL_BUFFER_BYTES, Occupancy
from cellprice.proxy.meter import Meter
from cellprice.proxy.piece import MOVABLE, Piece, Request
from cellprice.proxy.toxics.base import Flow

_CATCH_UP_S = 0.02
"""A rate limit makes up for this much of a late wake-up, and no more, so it never bursts."""


@dataclass(slots=True, eq=False)
class Parcel:
    piece: Piece
    judged_s: float
    """When the toxics drew its delay, which runs from then."""
    asked_s: float
    delays_s: dict[ActiveToxic, float]
    """Each toxic's part of ``asked_s``."""
    pacers: dict[ActiveToxic, Flow]
    sent_bytes: int = 0


class Outlet:
    def __init__(
        self,
        clock: Clock,
        occupancy: Occupancy,
        meter: Meter,
        requests: deque[Request],
        drained: Callable[[], None],
    ) -> None:
        """Requests are noted in ``requests`` as they leave; ``drained`` follows any writing."""
        self._clock = clock
        self._occupancy = occupancy
        self._meter = meter
        self._requests = requests
        self._drained = drained
        self._sink: asyncio.WriteTransport | None = None
        self._queue: deque[Parcel] = deque()
        self._aside: dict[Parcel, Timer] = {}
        self._timer: Timer | None = None
        self._slice_bytes = 0
        self._message_excess_s = math.inf
        self.writable = False
        self.buffered_bytes = 0

    @property
    def waiting_since_s(self) -> float:
        firsts = (*itertools.islice(self._queue, 1), *itertools.islice(self._aside, 1))
        return min((parcel.piece.arrived_s for parcel in firsts), default=math.inf)

    @property
    def backed_up(self) -> bool:
        """Whether much that is due has not left, which more data would only wait behind."""
        now_s, due_bytes = TIME.now_s(), 0
        for parcel in self._queue:
            if parcel.judged_s + parcel.asked_s > now_s:
                break
            due_bytes += len(parcel.piece.data) + PIECE_OVERHEAD_BYTES
            if due_bytes > STALL_BUFFER_BYTES:
                break
        if due_bytes <= STALL_BUFFER_BYTES:
            return False
        # What is read now can leave only after its delay. Until then the pace must be kept fed.
        rates = [active.toxic.bytes_per_s for active in parcel.pacers] if self.writable else []
        on_its_way = min(rates, default=0.0) * parcel.asked_s if parcel.asked_s else 0.0
        return self.buffered_bytes > STALL_BUFFER_BYTES + on_its_way

    def connect(self, sink: asyncio.WriteTransport) -> None:
        self._sink = sink
        self.resume()

    def resume(self) -> None:
        self.writable = True
        self.wake()

    def wake(self) -> None:
        if self._timer is None:
            self._drain()

    def write_through(self, data: bytes, pieces: list[Piece], arrived_s: float) -> None:
        """Past the queue, which must be empty. ``pieces`` is what the data holds."""
        self._write(data)
        now_s, messages = TIME.now_s(), 0
        for piece in pieces:
            messages += piece.messages
            if piece.request:
                self._requests.append(piece.request)
        self._measure(messages, 0.0, now_s - arrived_s, now_s)

    def write_line(self, data: bytes) -> None:
        """The same for one whole message that has just come."""
        arrived_s = TIME.now_s()
        self._write(data)
        now_s = TIME.now_s()
        self._message_excess_s = applied_s = now_s - arrived_s
        self._meter.delivered(1, 0.0, applied_s, now_s)

    def put(self, parcel: Parcel, overtaken_s: float = 0.0) -> None:
        """Queue it, or set it aside for a while. Call ``wake`` afterwards."""
        self.charge(parcel.piece.data, +1)
        if overtaken_s:
            until_s = parcel.judged_s + overtaken_s
            self._aside[parcel] = self._clock.call_at(until_s, partial(self._rejoin, parcel))
            return
        if self._aside and parcel.piece.role not in MOVABLE:
            self.gather()  # later there may be no place where they keep the framing valid
        self._queue.append(parcel)

    def gather(self) -> None:
        """Put what was set aside at the back of the queue. It still leaves when it is due."""
        for parcel, timer in self._aside.items():
            timer.cancel()
            self._queue.append(parcel)
        self._aside.clear()

    def charge(self, data: bytes, sign: int) -> None:
        size = sign * (len(data) + PIECE_OVERHEAD_BYTES)
        self.buffered_bytes += size
        self._meter.buffered_bytes += size
        self._occupancy.buffered_bytes += size

    def relax(self, active: ActiveToxic) -> None:
        """The toxic has changed or gone: cut its part of every delay, and time its pace anew."""
        longest_s = active.longest_delay_s
        if any(parcel.delays_s.get(active, 0) > longest_s for parcel in self._aside):
            self.gather()
        if self._queue and active in self._queue[0].pacers:
            self._queue[0].pacers[active].free_s = 0.0
            self._slice_bytes = 0
        for parcel in itertools.chain(self._queue, self._aside):
            if parcel.delays_s.get(active, 0) > longest_s:
                parcel.delays_s[active] = longest_s
                parcel.asked_s = sum(parcel.delays_s.values())
            if active.ending or not active.toxic.paces:
                parcel.pacers.pop(active, None)
        if self._timer and not self._slice_bytes:
            self._timer.cancel()
            self._timer = None

    def close(self) -> None:
        self.gather()
        while self._queue:
            self.charge(self._queue.pop().piece.data, -1)
        if self._timer:
            self._timer.cancel()
        self._sink, self.writable = None, False

    def _rejoin(self, parcel: Parcel) -> None:
        del self._aside[parcel]
        self._queue.append(parcel)
        self.wake()

    def _drain(self) -> None:
        self._timer = None
        queue, now_s = self._queue, TIME.now_s()
        while queue and self.writable:
            parcel = queue[0]
            piece, due_s = parcel.piece, parcel.judged_s + parcel.asked_s
            if due_s > now_s:
                self._timer = self._clock.call_at(due_s, self._drain)
                break
            if parcel.pacers and not self._slice_bytes:
                self._plan_slice(parcel, max(due_s, now_s - _CATCH_UP_S))
                break
            start = parcel.sent_bytes
            if piece.request and not start:
                self._requests.append(piece.request)
            parcel.sent_bytes = start + self._slice_bytes if self._slice_bytes else len(piece.data)
            self._slice_bytes = 0
            self._write(piece.data[start : parcel.sent_bytes])
            if parcel.sent_bytes == len(piece.data):
                queue.popleft()
                self.charge(piece.data, -1)
                self._measure(piece.messages, parcel.asked_s, now_s - piece.arrived_s, now_s)
        self._drained()

    def _write(self, data: bytes) -> None:
        if self._sink and not self._sink.is_closing():
            self._sink.write(data)
            self._meter.bytes += len(data)

    def _measure(self, messages: int, asked_s: float, applied_s: float, now_s: float) -> None:
        """A message that leaves in parts has waited as long as its worst part."""
        self._meter.delivered(messages, asked_s, applied_s, now_s)
        excess_s = applied_s - asked_s
        if messages:
            self._message_excess_s = excess_s
        elif excess_s > self._message_excess_s:
            self._meter.prolonged(self._message_excess_s, excess_s)
            self._message_excess_s = excess_s

    def _plan_slice(self, parcel: Parcel, ready_s: float) -> None:
        if not all(active.toxic.bytes_per_s for active in parcel.pacers):
            return
        size = len(parcel.piece.data) - parcel.sent_bytes
        # A slicer cuts first, so that a rate limit charges only for what leaves.
        for active in sorted(parcel.pacers, key=lambda active: active.spec.type != "slicer"):
            size, ready_s = active.toxic.pace(size, ready_s, parcel.pacers[active])
        self._slice_bytes = size
        self._timer = self._clock.call_at(ready_s, self._drain)
