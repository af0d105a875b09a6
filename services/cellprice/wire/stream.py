"""The line streams of one link, the same at the end that dials and the end that listens."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable

from cellprice.errors import RefusedMessageError
from cellprice.machine import Arrival, Body
from cellprice.service.access import STREAM_PREFIX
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
        body: Callable[[str], Body | None],
        deliver: Callable[[str, Arrival], None],
        awake: asyncio.Event,
        connections: int = 1,
    ) -> None:
        """``run_due_slots`` brings the machine up to the present, and gives that moment, or None
        while the station takes no messages. ``awake`` is clear in a pause. ``connections`` is
        the most that the link has each way."""
        self.endpoint = endpoint
        self.connections = connections
        self._run_due_slots = run_due_slots
        self._body = body
        self._deliver = deliver
        self._awake = awake
        self._outgoing: dict[OutgoingLane, asyncio.Event] = {}
        self._incoming: dict[IncomingLane, tuple[int, int]] = {}
        self._closed = False

    @property
    def sending_on(self) -> int:
        """How many connections carry this end's messages now."""
        return len(self._outgoing)

    def prompt(self) -> None:
        """It is time to send. Prompts do not add up: a stalled link sends once, when it can."""
        lanes = self._outgoing
        if len(lanes) > 1:
            chosen = choose(lanes, self.endpoint)
            for lane in due_to_repeat(lanes, self.endpoint):
                lane.repeating = True
                lanes[lane].set()
            chosen.repeating = False
            lanes[chosen].set()
        else:
            for lane, due in lanes.items():
                lane.repeating = False
                due.set()

    def close(self) -> None:
        self._closed = True
        for due in self._outgoing.values():
            due.set()

    async def outgoing(self, lane: OutgoingLane | None = None) -> AsyncGenerator[bytes]:
        """One connection's lines, each made when it is taken. A call beyond the most connections
        ends an earlier one."""
        lane, lanes, endpoint = lane or OutgoingLane(), self._outgoing, self.endpoint
        if len(lanes) >= self.connections:
            lanes.pop(longest_waiting(lanes, endpoint)).set()
        due = lanes[lane] = asyncio.Event()
        try:
            while lane in lanes and not self._closed:
                await due.wait()
                now = self._run_due_slots()
                due.clear()
                if lane in lanes and now is not None and (line := self._line_for(lane, now)):
                    lane.blocked = True
                    yield line
                    lane.blocked = False
        finally:
            lanes.pop(lane, None)

    async def incoming(
        self, chunks: AsyncIterator[bytes], lane: IncomingLane | None = None
    ) -> None:
        """Take lines until the connection ends; raises at the first one that is refused."""
        lane, splitter = lane or IncomingLane(), LineSplitter()
        try:
            async for chunk in chunks:
                await self._awake.wait()
                if self._closed:
                    return
                lines = splitter.feed(chunk)
                if lines and (now := self._run_due_slots()) is not None:
                    # Last first: of a backlog, only the newest reaches the machine.
                    for line in reversed(lines):
                        order = self.endpoint.accept(line, now, self._deliver)
                        lane.newest = max(lane.newest, order)
                    self._note_delivery(lane)
            if splitter.feed(b"\n"):
                raise RefusedMessageError("the stream ended in the middle of a line")
        except RefusedMessageError:
            self.endpoint.refused += 1
            raise
        finally:
            self._incoming.pop(lane, None)

    def _line_for(self, lane: OutgoingLane, now: Moment) -> bytes | None:
        endpoint = self.endpoint
        if not lane.repeating:
            if (body := self._body(endpoint.link)) is None:
                return None
            if len(self._outgoing) > 1:
                lane.unanswered.append(endpoint.next_seq)
            elif lane.unanswered:
                lane.unanswered.clear()
            lane.last_line = endpoint.compose(body, now, self._incoming.values())
        lane.last_used = endpoint.next_seq - 1
        return lane.last_line

    def _note_delivery(self, lane: IncomingLane) -> None:
        """A connection that the peer gave up may never be seen to close, so only those that
        delivered last are named in messages."""
        lanes = self._incoming
        lanes.pop(lane, None)
        lanes[lane] = lane.newest
        if len(lanes) > self.connections:
            del lanes[next(iter(lanes))]
