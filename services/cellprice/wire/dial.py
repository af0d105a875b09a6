"""The dialing end of a link: streamed POSTs up and streamed GETs down, kept alive."""

import asyncio
import logging
import random
from collections.abc import Callable
from functools import partial

import httpx

from cellprice.errors import CellpriceError
from cellprice.service.bodies import OutgoingBody
from cellprice.wire.lanes import IncomingLane, OutgoingLane
from cellprice.wire.message import MEDIA_TYPE
from cellprice.wire.spares import Connection, ConnectionPolicy, SpareBudget, Spares
from cellprice.wire.stream import DOWN_PATH, UP_PATH, Stream
from cellprice.wire.transport import BODY, WRITER, refusal

log = logging.getLogger(__name__)

_UNREACHED = "no connection can be made: a firewall may drop this port (see --first-link-port)"
_BUFFERED = (
    "it connects, but nothing comes back. Unless a fault holds the link, the likely cause is a "
    "reverse proxy that buffers streams (see docs/machines.md)"
)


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
        self._connected = 0
        """How many connections have been made."""
        self._connected_before = 0
        self._complained_at: int | None = None
        self._complaints: list[str] = []
        super().__init__(stream.endpoint, Spares(stream.connections, budget), report_every_s)

    @property
    def problem(self) -> str | None:
        """Why it has never worked. A link that has worked is only lost."""
        return self._complaints[-1] if self._complaints and not self._endpoint.echoes else None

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
        connects, self._connected_before = self._connected > self._connected_before, self._connected
        self._line_down &= not connects
        self._complain(
            "no answer" if self._endpoint.echoes else _BUFFERED if connects else _UNREACHED
        )

    async def _keep_open(self, connection: Connection) -> None:
        while True:
            before = self._connected, self._endpoint.echoes
            try:
                complaint = await self._carry(connection.lane)
            except httpx.ConnectTimeout:
                if before == (self._connected, self._endpoint.echoes):
                    self._when_none_opens()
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
                extensions={WRITER: partial(self._send, lane)},
            )
        else:
            async with client.stream("GET", base + DOWN_PATH, params=query) as response:
                if response.is_error:
                    await response.aread()
                else:
                    self.opened = True
                    await self._stream.incoming(response.extensions[BODY], lane)
        return refusal(response) if response.is_error else "the peer ended the stream"

    async def _send(self, lane: OutgoingLane, body: OutgoingBody) -> None:
        self._connected += 1
        await self._stream.outgoing(body, lane)

    def _complain(self, cause: str) -> None:
        """Each cause is logged once an outage."""
        endpoint, complaints = self._endpoint, self._complaints
        complaint = f"link {endpoint.link} through {self.url}: {cause}"
        if endpoint.echoes != self._complained_at:
            self._complained_at = endpoint.echoes
            complaints.clear()
        if complaint in complaints:
            complaints.remove(complaint)
        else:
            log.warning("%s; retrying", complaint)
        complaints.append(complaint)
