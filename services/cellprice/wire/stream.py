"""The line streams of one link, the same at the end that dials and the end that listens."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable

from cellprice.errors import RefusedMessageError
from cellprice.machine import Arrival, Body
from cellprice.service.access import STREAM_PREFIX
from cellprice.wire.endpoint import Endpoint, Moment
from cellprice.wire.message import LineSplitter

UP_PATH = f"{STREAM_PREFIX}up"
DOWN_PATH = f"{STREAM_PREFIX}down"


class Stream:
    """Joins an endpoint to whichever connection carries it at the moment."""

    def __init__(
        self,
        endpoint: Endpoint,
        *,
        run_due_slots: Callable[[], Moment | None],
        body: Callable[[str], Body | None],
        deliver: Callable[[str, Arrival], None],
        awake: asyncio.Event,
    ) -> None:
        """``run_due_slots`` brings the machine up to the present, and gives that moment, or None
        while the station takes no messages. ``awake`` is clear in a pause."""
        self.endpoint = endpoint
        self._run_due_slots = run_due_slots
        self._body = body
        self._deliver = deliver
        self._awake = awake
        self._due = asyncio.Event()
        self._closed = False

    def prompt(self) -> None:
        """It is time to send. Prompts do not add up: a stalled link sends once, when it can."""
        self._due.set()

    def close(self) -> None:
        self._closed = True
        self._due.set()

    async def outgoing(self) -> AsyncGenerator[bytes]:
        """Lines, each made when it is taken. A later call ends the earlier one."""
        self._due.set()
        due = self._due = asyncio.Event()
        while not self._closed:
            await due.wait()
            now = self._run_due_slots()
            due.clear()
            if due is not self._due:
                return
            if now is not None and (body := self._body(self.endpoint.link)) is not None:
                yield self.endpoint.compose(body, now)

    async def incoming(self, chunks: AsyncIterator[bytes]) -> None:
        """Take lines until the connection ends; raises at the first one that is refused."""
        splitter = LineSplitter()
        try:
            async for chunk in chunks:
                await self._awake.wait()
                if self._closed:
                    return
                lines = splitter.feed(chunk)
                if lines and (now := self._run_due_slots()) is not None:
                    # Last first: of a backlog, only the newest reaches the machine.
                    for line in reversed(lines):
                        self.endpoint.accept(line, now, self._deliver)
            if splitter.feed(b"\n"):
                raise RefusedMessageError("the stream ended in the middle of a line")
        except RefusedMessageError:
            self.endpoint.refused += 1
            raise
