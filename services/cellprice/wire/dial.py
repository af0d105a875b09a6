"""The dialing end of a link: streamed POSTs up and streamed GETs down, kept alive."""

import asyncio
import logging
import random
from collections.abc import Callable
from functools import partial

import httpx

from cellprice.errors import CellpriceError
from cellprice.wire.lanes import IncomingLane, OutgoingLane
from cellprice.wire.message import MEDIA_TYPE
from cellprice.wire.spares import Connection, ConnectionPolicy, SpareBudget, Spares
from cellprice.wire.stream import DOWN_PATH, UP_PATH, Stream
from cellprice.wire.transport import BODY, WRITER, refusal

log = logging.getLogger(__name__)


class Dialer(ConnectionPolicy):
    """Keeps the link to ``url`` up until closed."""

    def __init__(
        self,
        client: httpx.AsyncClient,
        url: str,
        run: str,
        stream: Stream,
        report_every_s: float,
        budget: SpareBudget,
        retry_s: float,
    ) -> None:
        self.url = url
        self.opened = False
        """The peer has accepted a connection."""
        self._client = client
        self._retry_s = retry_s
        self._query = {"run": run, "link": stream.endpoint.link}
        self._stream = stream
        self._tasks: set[asyncio.Task[None]] = set()
        self._complained_at: int | None = None
        super().__init__(stream.endpoint, Spares(stream.connections, budget), report_every_s)

    def close(self) -> list[asyncio.Task[None]]:
        """Gives the tasks that are ending."""
        self._stop()
        return list(self._tasks)

    def _connect(self, connection: Connection) -> Callable[[], object]:
        task = asyncio.create_task(self._keep_open(connection))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task.cancel

    def _unanswered(self) -> None:
        self._complain("no answer")

    async def _keep_open(self, connection: Connection) -> None:
        while True:
            try:
                complaint = await self._carry(connection.lane)
            except httpx.ConnectTimeout:
                continue
            except (httpx.HTTPError, CellpriceError) as error:
                complaint = str(error)
            if not self._worth_retrying(connection):
                return
            self._complain(complaint)
            await asyncio.sleep(self._retry_s * random.uniform(0.5, 1.5))

    async def _carry(self, lane: IncomingLane | OutgoingLane) -> str:
        """Make one connection, and say why it ended."""
        client, query, base = self._client, self._query, self.url
        if isinstance(lane, OutgoingLane):
            response = await client.post(
                base + UP_PATH,
                params=query,
                headers={"content-type": MEDIA_TYPE},
                extensions={WRITER: partial(self._stream.outgoing, lane=lane)},
            )
        else:
            async with client.stream("GET", base + DOWN_PATH, params=query) as response:
                if response.is_error:
                    await response.aread()
                else:
                    self.opened = True
                    await self._stream.incoming(response.extensions[BODY], lane)
        return refusal(response) if response.is_error else "the peer ended the stream"

    def _complain(self, complaint: str) -> None:
        """Once an outage."""
        endpoint = self._stream.endpoint
        if endpoint.echoes != self._complained_at:
            self._complained_at = endpoint.echoes
            log.warning("link %s through %s: %s; retrying", endpoint.link, self.url, complaint)
