"""The line streams of one link, the same at the end that dials and the end that listens."""

import asyncio
from collections.abc import Callable
from functools import partial

from cellprice.errors import RefusedMessageError
from cellprice.machine import Arrival, Body
from cellprice.service.access import STREAM_PREFIX
from cellprice.service.bodies import IncomingBody, OutgoingBody
from cellprice.wire.endpoint import Endpoint, Moment
from cellprice.wire.lanes import IncomingLane, OutgoingLane, choose, due_to_repeat, longest_waiting
from cellprice.wire.message import LineSplitter

UP_PATH = f"{STREAM_PREFIX}up"
DOWN_PATH = f"{STREAM_PREFIX}down"


class Stream:
    """Joins an endpoint to whichever connections carry it at the moment."""

    def __init__(
        self,
        endpoint: Endpoint,
        *,
        run_due_slots: Callable[[], Moment | None],
        in_turn: Callable[[Callable[[Moment], None]], None],
        body: Callable[[str], Body | None],
        deliver: Callable[[str, Arrival], None],
        awake: asyncio.Event,
        connections: int = 1,
        every_line: bool = False,
    ) -> None:
        """``run_due_slots`` brings the machine up to the present, and gives that moment, or None
        while the station takes no messages. ``in_turn`` queues a call until then, and gives it the
        moment at which it was queued. ``awake`` is clear in a pause. ``connections`` is the most
        that the link has each way. With ``every_line`` a backlog is delivered whole."""
        self.endpoint = endpoint
        self.connections = connections
        self._every_line = every_line
        self._run_due_slots = run_due_slots
        self._in_turn = in_turn
        self._body = body
        self._deliver = deliver
        self._awake = awake
        self._outgoing: dict[OutgoingLane, OutgoingBody] = {}
        self._incoming: dict[IncomingLane, None] = {}
        self._closed = False

    @property
    def sending_on(self) -> int:
        """How many connections carry this end's messages now."""
        return len(self._outgoing)

    def prepare(self, now: Moment) -> tuple[OutgoingBody, bytes] | None:
        """It is time to send: the line and where to write it, which the caller does before it
        next waits. Calls do not add up: a stalled link sends once, when it can."""
        lanes = self._outgoing
        if len(lanes) == 1:
            (chosen,) = lanes
        elif lanes:
            for lane, body in lanes.items():
                lane.blocked = not body.writable
            chosen = choose(lanes, self.endpoint)
            for lane in due_to_repeat(lanes, self.endpoint):
                if lane is not chosen and not lane.blocked:
                    lane.last_used = self.endpoint.next_seq - 1
                    lanes[lane].write(lane.last_line)
        else:
            return None
        return self._prepare_on(chosen, now)

    def send(self, now: Moment) -> bool:
        """Prepare a line and write it; False if no connection can take one."""
        if ready := self.prepare(now):
            ready[0].write(ready[1])
        return bool(ready)

    def close(self) -> None:
        self._closed = True
        for body in self._outgoing.values():
            body.end()

    async def outgoing(self, body: OutgoingBody, lane: OutgoingLane | None = None) -> None:
        """Send on one connection until it ends. A call beyond the most connections ends an
        earlier one."""
        if self._closed:
            return
        lane, lanes = lane or OutgoingLane(), self._outgoing
        if len(lanes) >= self.connections:
            lanes.pop(longest_waiting(lanes, self.endpoint)).end()
        lanes[lane], body.on_writable = body, partial(self._catch_up, lane)
        try:
            await body.ended.wait()
        finally:
            lanes.pop(lane, None)

    async def incoming(self, body: IncomingBody, lane: IncomingLane | None = None) -> None:
        """Take lines until the connection ends; raises at the first one that is refused."""
        lane, splitter = lane or IncomingLane(), LineSplitter()
        take = partial(self._take, body, lane, splitter)
        try:
            async for chunk in body.chunks(take):
                while not take(chunk):
                    if self._closed:
                        return
                    await self._awake.wait()
            self._run_due_slots()
            if body.error:
                raise body.error
            if body.complete and splitter.feed(b"\n"):
                raise RefusedMessageError("the stream ended in the middle of a line")
        except RefusedMessageError:
            self.endpoint.refused += 1
            raise
        finally:
            self._incoming.pop(lane, None)

    def _prepare_on(self, lane: OutgoingLane, now: Moment) -> tuple[OutgoingBody, bytes] | None:
        endpoint, body = self.endpoint, self._outgoing[lane]
        lane.owed = not body.writable
        if lane.owed or (content := self._body(endpoint.link)) is None:
            return None
        if len(self._outgoing) > 1:
            lane.unanswered.append(endpoint.next_seq)
        elif lane.unanswered:
            lane.unanswered.clear()
        lane.last_used = endpoint.next_seq
        came = [each.newest for each in self._incoming] if len(self._incoming) > 1 else ()
        lane.last_line = endpoint.compose(content, now, came)
        return body, lane.last_line

    def _catch_up(self, lane: OutgoingLane) -> None:
        now = self._run_due_slots()
        if now and lane.owed and lane in self._outgoing and (ready := self._prepare_on(lane, now)):
            ready[0].write(ready[1])

    def _take(
        self, body: IncomingBody, lane: IncomingLane, splitter: LineSplitter, data: bytes
    ) -> bool:
        """False if the data must wait."""
        if self._closed or not self._awake.is_set():
            return False
        if lines := splitter.feed(data):
            self._in_turn(partial(self._accept, body, lane, lines))
        return True

    def _accept(
        self, body: IncomingBody, lane: IncomingLane, lines: list[bytes], now: Moment
    ) -> None:
        if body.error:
            return
        try:
            # Last first: of a backlog, only the newest reaches the machine.
            for line in lines if self._every_line else reversed(lines):
                order = self.endpoint.accept(line, now, self._deliver)
                if order > lane.newest:
                    lane.newest = order
        except RefusedMessageError as error:
            body.fail(error)
        if len(self._incoming) > 1 or lane not in self._incoming:
            self._note_delivery(lane)

    def _note_delivery(self, lane: IncomingLane) -> None:
        """A connection that the peer gave up may never be seen to close, so only those that
        delivered last are named in messages."""
        lanes = self._incoming
        lanes.pop(lane, None)
        lanes[lane] = None
        if len(lanes) > self.connections:
            del lanes[next(iter(lanes))]
