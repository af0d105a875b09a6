"""A client's connection, the one to the upstream, and how the two end."""

import asyncio
import contextlib
import socket
import ssl
import struct
import sys
from collections import deque
from collections.abc import Awaitable, Callable
from typing import cast

from cellprice.proxy.active_toxic import ActiveToxic
from cellprice.proxy.framing import Framer
from cellprice.proxy.lossy_leg import CLOSE
from cellprice.proxy.piece import Request
from cellprice.proxy.pipe import Lane, Pipe
from cellprice.proxy.toxic_path import ToxicPath

Dial = Callable[[Callable[[], asyncio.Protocol]], Awaitable[None]]

_MAX_UNANSWERED_REQUESTS = 4096
_CLOSE_WITH_RESET = struct.pack("ii", 1, 0)
_LEAST_ROUND_TRIP_US = struct.Struct("148xI")
"""Where Linux's ``struct tcp_info`` has it. All bits are set until it is known."""


class _End(asyncio.Protocol):
    """One of the two sockets."""

    def __init__(self, connection: "Connection", reads_into: Pipe, written_by: Pipe) -> None:
        self._connection = connection
        self.reads_into = reads_into
        self.written_by = written_by
        self.transport: asyncio.Transport | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = self.reads_into.intake.transport = cast(asyncio.Transport, transport)
        if self._connection.closing:
            self.transport.abort()
            return
        self.set_option(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.set_option(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self.written_by.outlet.connect(self.transport)
        self._connection.follow_losses()
        self._connection.settle()

    def data_received(self, data: bytes) -> None:
        self.reads_into.receive(data)

    def eof_received(self) -> bool:
        self.reads_into.receive(CLOSE)
        self._connection.settle()
        return not self._connection.tls  # the other direction stays open, which TLS cannot do

    def connection_lost(self, exc: Exception | None) -> None:
        self.transport = None
        self.written_by.shut()
        self.reads_into.cut = True
        if exc and not self._connection.tls:
            for data in self.reads_into.intake.last_words():
                self.reads_into.receive(data)
        self.reads_into.receive(CLOSE)
        self._connection.settle()

    def pause_writing(self) -> None:
        self.written_by.outlet.writable = False

    def resume_writing(self) -> None:
        self.written_by.outlet.resume()

    def round_trip_s(self) -> float:
        """To the peer, where the system tells."""
        sock = self.transport and self.transport.get_extra_info("socket")
        if sock and sys.platform == "linux":
            with contextlib.suppress(OSError, struct.error):
                size = _LEAST_ROUND_TRIP_US.size
                info = sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, size)
                (least_us,) = _LEAST_ROUND_TRIP_US.unpack(info)
                return float(least_us % (2**32 - 1) / 1e6)
        return 0.0

    def set_option(self, level: int, option: int, value: int | bytes) -> None:
        if self.transport and (sock := self.transport.get_extra_info("socket")):
            with contextlib.suppress(OSError):
                sock.setsockopt(level, option, value)


class Connection:
    def __init__(
        self,
        client: socket.socket,
        up: Lane,
        down: Lane,
        dial: Dial,
        closed: Callable[["Connection"], None],
        tls: ssl.SSLContext | None = None,
    ) -> None:
        """``closed`` is called once both sockets are."""
        self.tls = tls
        requests: deque[Request] = deque(maxlen=_MAX_UNANSWERED_REQUESTS)
        self.up = Pipe(up, self, Framer(), requests)
        self.down = Pipe(down, self, Framer(requests), requests)
        self._client = _End(self, self.up, self.down)
        self._server = _End(self, self.down, self.up)
        self._closed: Callable[[Connection], None] | None = closed
        self.closing = False
        self._dialing = False
        self.up.retune()
        self.down.retune()
        self.follow_losses()
        self.up.leg.open()
        self._opening = asyncio.create_task(self._open(client, dial))
        self._opening.add_done_callback(lambda _: self.settle())

    def follow_losses(self, changed: ActiveToxic | None = None) -> None:
        """Packets lost in one direction are its data and the other's acknowledgements."""
        up, down = list(self.up.selection.toxics), list(self.down.selection.toxics)
        if self.up.leg.in_use or self.down.leg.in_use or ToxicPath(up, down).losing:
            bare_s = self._client.round_trip_s() + self._server.round_trip_s()
            self.up.leg.follow(ToxicPath(up, down, bare_s), changed)
            self.down.leg.follow(ToxicPath(down, up, bare_s), changed)

    def settle(self) -> None:
        """Pass on a half-close, or close, as far as the two directions have come."""
        pipes = (self.up, self.down)
        if self.closing:
            gone = not (self._client.transport or self._server.transport)
            if gone and self._opening.done() and self._closed:
                closed, self._closed = self._closed, None
                closed(self)
        elif self.up.source_ended and any(pipe.holds_stream_head for pipe in pipes):
            self.drop()  # delivered late, an abandoned stream would displace its successor
        elif all(pipe.cut for pipe in pipes) and not self._client.transport:
            self.drop()
        elif all(pipe.finished for pipe in pipes) or any(p.finished and p.cut for p in pipes):
            self._close(lambda transport: transport.close())
        else:
            for end in (self._client, self._server):
                if end.written_by.finished and end.transport and not end.transport.is_closing():
                    with contextlib.suppress(OSError):
                        (end.transport.close if self.tls else end.transport.write_eof)()

    def drop(self, *, reset: bool = False) -> None:
        if reset:
            for end in (self._client, self._server):
                end.set_option(socket.SOL_SOCKET, socket.SO_LINGER, _CLOSE_WITH_RESET)
        self._close(lambda transport: transport.abort())

    def _close(self, close: Callable[[asyncio.Transport], None]) -> None:
        self.closing = True
        if self._dialing and not self._server.transport:
            self._opening.cancel()
        for end in (self._client, self._server):
            end.written_by.shut()
            if end.transport:
                close(end.transport)
        self.settle()

    async def _open(self, client: socket.socket, dial: Dial) -> None:
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: self._client, client, ssl=self.tls
            )
            if not self.closing:
                self._dialing = True
                await self.up.leg.accepted.wait()
                await dial(lambda: self._server)
        except OSError:
            self._dialing = False
            if not self._client.reads_into.intake.transport:
                client.close()
            self.drop()
