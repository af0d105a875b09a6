"""The two ends of a link on real sockets."""

import asyncio
import contextlib
import time

import httpx

from cellprice.service.access import Access
from cellprice.service.app import service_app
from cellprice.service.serve import serving
from cellprice.service.sockets import listen
from cellprice.wire.accept import add_stream_routes
from cellprice.wire.dial import Dialer
from cellprice.wire.endpoint import Endpoint, Moment
from cellprice.wire.spares import SpareBudget
from cellprice.wire.stream import Stream
from cellprice.wire.transport import http_client

REPORT_S = 0.01


class End:
    def __init__(self, connections=1, clock=time.monotonic):
        self.now = lambda: Moment(clock(), 0)
        self.value = 0.0
        self.heard = []
        self.awake = asyncio.Event()
        self.awake.set()
        self.stream = Stream(
            Endpoint("run", "s1", 1),
            run_due_slots=self.now,
            in_turn=lambda take: take(self.now()),
            body=lambda link: {"value": [self.value]},
            deliver=lambda link, arrival: self.heard.append(arrival.body["value"][0]),
            awake=self.awake,
            connections=connections,
        )

    def send(self):
        if ready := self.stream.prepare(self.now()):
            body, line = ready
            body.write(line)

    def says(self, value, listener):
        self.value = value
        self.send()
        return value in listener.heard


def app_of(end, access):
    app = service_app("test", access, state=dict, metrics=list)
    add_stream_routes(app, lambda run, link: end.stream if (run, link) == ("run", "s1") else None)
    return app


@contextlib.asynccontextmanager
async def listening(end, port=0, token=None):
    sock = listen("127.0.0.1", port)
    url = f"http://127.0.0.1:{sock.getsockname()[1]}"
    async with (
        serving(app_of(end, Access(token)), sock),
        httpx.AsyncClient(base_url=url, trust_env=False, verify=False) as client,
    ):
        yield client


@contextlib.asynccontextmanager
async def dialing(end, port, token=None):
    async with http_client(token) as client:
        dialer = Dialer(
            client, f"http://127.0.0.1:{port}", "run", end.stream, REPORT_S, SpareBudget(99), 0.1
        )
        try:
            yield dialer
        finally:
            await asyncio.gather(*dialer.close(), return_exceptions=True)
