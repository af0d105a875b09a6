"""The dialing end of a link: streamed POSTs up and streamed GETs down, kept alive.

Stalls are judged by echoes alone, so it does not matter where on the path packets are lost.
"""

import asyncio
import logging
import math
import random
from dataclasses import dataclass, field
from functools import partial

import httpx

from cellprice.errors import CellpriceError
from cellprice.wire.lanes import REPEAT_AFTER, IncomingLane, OutgoingLane
from cellprice.wire.message import MEDIA_TYPE
from cellprice.wire.spares import SpareBudget, Spares
from cellprice.wire.stream import DOWN_PATH, UP_PATH, Stream
from cellprice.wire.transport import BODY, WRITER, refusal

log = logging.getLogger(__name__)

_CHECK_S = 0.05
"""A link is looked at this often, or at each report if those are rarer."""
_STALL_CHECKS = 4
"""Together 0.2 s, TCP's shortest retransmission timer: a loss that costs less needs no spare."""
_STUCK_S = 1.0
"""A connection that lags this much while others deliver is deep in TCP's back-off, or has a
backlog, and is replaced."""
_ROUND_TRIPS_TO_OPEN = 4
_PATIENCE_S = (6.0, 64.0)
"""A link that brings no echo for this long is dialed anew. The wait doubles each time it runs
out, so that a link whose delay is longer than the first wait still comes up."""


@dataclass(eq=False)
class _Connection:
    lane: IncomingLane | OutgoingLane
    task: asyncio.Task[None] = field(init=False)
    lag: float = 0.0
    """Until it is open, the messages that it has missed."""


class Dialer:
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
        self._spares = Spares(stream.connections, budget)
        self._report_every_s = report_every_s
        self._check_s = max(_CHECK_S, report_every_s)
        self._ways: dict[type[IncomingLane | OutgoingLane], list[_Connection]] = {
            OutgoingLane: [],
            IncomingLane: [],
        }
        self._closed = False
        self._next_check_s = -math.inf
        self._echoes = stream.endpoint.echoes
        self._silent_checks = 0
        self._answered_s: float | None = None
        self._patience_s = _PATIENCE_S[0]
        self._complained_at: int | None = None
        self._open(1)

    def tend(self, now_s: float) -> None:
        """Call at each report. A station that is not sending therefore sees no stall."""
        if now_s < self._next_check_s or self._closed:
            return
        self._next_check_s = now_s + self._check_s - self._report_every_s / 2
        echoes = self._stream.endpoint.echoes
        if echoes == self._echoes and self._answered_s is not None:
            self._when_silent(now_s, now_s - self._answered_s)
            return
        self._echoes, self._answered_s, self._silent_checks = echoes, now_s, 0
        round_trip_s = self._stream.endpoint.round_trip_s or 0.0
        shortest_s, longest_s = _PATIENCE_S
        self._patience_s = min(max(shortest_s, _ROUND_TRIPS_TO_OPEN * round_trip_s), longest_s)
        if self._spares.wanted > 1:
            self._look_after_spares(now_s, round_trip_s)

    def close(self) -> list[asyncio.Task[None]]:
        """Gives the tasks that are ending."""
        self._closed = True
        self._spares.release()
        return self._drop_all()

    def _when_silent(self, now_s: float, silent_s: float) -> None:
        self._silent_checks += 1
        if silent_s > self._patience_s:
            self._answered_s = now_s
            self._patience_s = min(2 * self._patience_s, _PATIENCE_S[1])
            self._complain("no answer")
            self._drop_all()
            self._open(1)
        elif self._silent_checks >= _STALL_CHECKS and silent_s > self._usual_gap_s():
            self._silent_checks = 0
            self._spares.grow(now_s)
            self._open(self._spares.wanted)

    def _usual_gap_s(self) -> float:
        """On a slow or narrow link a short silence is no stall, and spares would only fill it."""
        return (self._stream.endpoint.round_trip_s or 0.0) / 2

    def _look_after_spares(self, now_s: float, round_trip_s: float) -> None:
        """Lags are counted in messages. A healthy connection lags by the others' turns."""
        spares, endpoint, every_s = self._spares, self._stream.endpoint, self._report_every_s
        stalled = spares.wanted + max(_STALL_CHECKS * self._check_s, self._usual_gap_s()) / every_s
        stuck = REPEAT_AFTER + (_STUCK_S + _ROUND_TRIPS_TO_OPEN * round_trip_s) / every_s
        spares.shrink_if_calm(now_s)
        for way in self._ways.values():
            for each in way:
                lag = each.lane.lag(endpoint)
                each.lag = each.lag + self._check_s / every_s if lag is None else lag
            slowest = max(way, key=lambda each: each.lag)
            if slowest.lag > stalled:
                spares.keep(now_s)
            if len(way) > spares.wanted or (len(way) > 1 and slowest.lag > stuck):
                way.remove(slowest)
                slowest.task.cancel()
        self._open(spares.wanted)

    def _open(self, each_way: int) -> None:
        for make_lane, way in self._ways.items():
            while len(way) < each_way:
                connection = _Connection(make_lane())
                connection.task = asyncio.create_task(self._keep_open(connection, way))
                way.append(connection)

    def _drop_all(self) -> list[asyncio.Task[None]]:
        tasks = [each.task for way in self._ways.values() for each in way]
        for task in tasks:
            task.cancel()
        for way in self._ways.values():
            way.clear()
        return tasks

    async def _keep_open(self, connection: _Connection, way: list[_Connection]) -> None:
        while True:
            try:
                complaint = await self._carry(connection.lane)
            except httpx.ConnectTimeout:
                continue
            except (httpx.HTTPError, CellpriceError) as error:
                complaint = str(error)
            # A refusal is an answer: spares would only be refused too.
            self._silent_checks = 0
            if len(way) > 1:
                way.remove(connection)
                return
            self._complain(complaint)
            connection.lane = type(connection.lane)()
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
