"""Running a service's process: its socket, its log, its signals and its exit."""

import asyncio
import contextlib
import gc
import logging
import os
import signal
import socket
import sys
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from typing import Any

import uvicorn
from fastapi import FastAPI

from cellprice.errors import CellpriceError
from cellprice.service.open_files import raise_file_limit
from cellprice.service.protocol import HttpProtocol
from cellprice.service.sockets import MAX_CONNECTIONS
from cellprice.service.tls import check_files, server_context

_COLLECT_AFTER = (20_000, 20, 50)
"""Thousands of connections are many objects and little garbage."""
_CLOSING_S = 0.3
"""A connection that takes longer to close, as a stalled one does, is cut."""


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # run_service owns the signals

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Open streams never end by themselves, and uvicorn would wait for them."""
        for server in self.servers:
            server.close()
        for connection in list(self.server_state.connections):
            connection.transport.close()
        cutting = asyncio.get_running_loop().call_later(_CLOSING_S, self._cut_connections)
        await super().shutdown(sockets)
        cutting.cancel()

    def _cut_connections(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()


@contextlib.asynccontextmanager
async def serving(app: FastAPI, sock: socket.socket) -> AsyncIterator[None]:
    """Serve ``app`` on ``sock`` while the block runs, with TLS if there is a certificate."""
    server = _Server(
        uvicorn.Config(
            app,
            http=HttpProtocol,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            backlog=MAX_CONNECTIONS,
            timeout_keep_alive=30,
            timeout_graceful_shutdown=1,
        )
    )
    server.config.load()
    server.config.ssl = server_context()
    task = asyncio.create_task(server.serve([sock]))
    try:
        while not (server.started or task.done()):
            await asyncio.sleep(0.005)
        yield
    finally:
        server.should_exit = True
        await task


def log_unless_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """uvloop reports it as an error when a TLS connection closes after it was given up, or just
    before it is written to. Whoever still uses a connection hears of its closing anyway."""
    error, future = context.get("exception"), context.get("future")
    given_up = isinstance(error, OSError) and future and not isinstance(future, asyncio.Task)
    if not (given_up or ("transport" in context and "the handler is closed" in str(error))):
        loop.default_exception_handler(context)


def run_service(name: str, main: Callable[[asyncio.Event], Coroutine[Any, Any, None]]) -> None:
    """Run ``main(stop)`` as this process. ``stop`` is set by SIGINT, SIGTERM or a dead launcher."""
    logging.basicConfig(level=logging.INFO, format=f"%(asctime)s {name} %(levelname)s %(message)s")
    logging.raiseExceptions = False  # a full disk must not turn log lines into tracebacks
    for noisy in ("httpx", "uvicorn.error"):
        logging.getLogger(noisy).setLevel(logging.WARNING)
    logging.getLogger("asyncio").setLevel(logging.ERROR)  # it warns of writes to closed connections

    async def supervised() -> None:
        stop = asyncio.Event()
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(log_unless_closed)
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop.set)
        # The local launcher holds the other end of this pipe, which closes however it dies.
        if lifeline := os.environ.get("CELLPRICE_LIFELINE_FD"):

            def orphaned() -> None:
                loop.remove_reader(int(lifeline))
                stop.set()

            loop.add_reader(int(lifeline), orphaned)
        gc.freeze()  # a full collection over the imports would stall several slots
        gc.set_threshold(*_COLLECT_AFTER)
        await main(stop)

    try:
        raise_file_limit()
        check_files()
        import uvloop  # Windows has none

        with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
            runner.run(supervised())
    except CellpriceError as error:
        logging.getLogger(__name__).error("%s", error)
        sys.exit(error.exit_status)
