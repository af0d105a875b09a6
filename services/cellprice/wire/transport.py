"""An httpx transport for long-lived streams, each on a connection of its own, and frequent calls.

The stock transport spends several times more on each streamed line, and a cancelled request can
leak a slot of its pool. Here cancelling closes the socket. Every new connection looks the host's
name up afresh, which finds a container that came back with a new address.
"""

import asyncio
import contextlib
import functools
import socket
import ssl
import time
from collections.abc import AsyncIterator, Callable
from typing import Any

import httptools
import httpx

from cellprice.service.access import STREAM_PREFIX, bearer, refusal_in
from cellprice.service.bodies import IncomingBody, OutgoingBody
from cellprice.service.resolver import Resolver
from cellprice.service.tls import client_context, connection_problem

_PORTS = {"http": 80, "https": 443}
_CONNECT_TIMEOUT_S = 2.0
"""And as much again for TLS."""
_LONGEST_IDLE_S = 4.0
"""A connection waits this long for the next call, which is less than servers usually keep one."""
_UNSENT_BYTES = 1024
"""The kernel takes no more while it has this much unsent, so a stall queues few stale lines."""

WRITER = "cellprice.writer"
"""A request's extension: an async function that is given the request's endless ``OutgoingBody``."""
BODY = "cellprice.body"
"""A response's extension: its ``IncomingBody``."""


def http_client(token: str | None) -> httpx.AsyncClient:
    """A client that ignores proxy variables. Callers set their own time limits."""
    return httpx.AsyncClient(transport=_Transport(), trust_env=False, headers=bearer(token))


class _Connection(asyncio.Protocol, httpx.AsyncByteStream):
    """Sends one request at a time, and is the body of its response."""

    def __init__(self) -> None:
        self.when_free: Callable[[_Connection], None] | None = None
        """Called in place of closing it, if its response was read to the end."""
        self._free_since = time.monotonic()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport: asyncio.Transport = transport  # type: ignore[assignment]
        self._prepare()
        self._transport.set_write_buffer_limits(high=1, low=0)

    def reuse(self) -> bool:
        """Get ready for another request, or close if it is too old for that."""
        if self._transport.is_closing() or time.monotonic() > self._free_since + _LONGEST_IDLE_S:
            self.close()
            return False
        self._prepare()
        self._transport.resume_reading()  # a long response may have paused it
        return True

    def close(self) -> None:
        self._transport.abort()

    def _prepare(self) -> None:
        self.headers: list[tuple[bytes, bytes]] = []
        self._status: int | None = None
        self._answered, self._stays_open = asyncio.Event(), False
        self.body = IncomingBody(self._transport.pause_reading, self._transport.resume_reading)
        self.on_body = self.body.parts.append
        self._parser = httptools.HttpResponseParser(self)
        self._sending = OutgoingBody(self._transport.write)

    def data_received(self, data: bytes) -> None:
        try:
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self._transport.abort()
        self.body.flush()

    def connection_lost(self, exc: Exception | None) -> None:
        self.body.end(complete=False)
        self._sending.end()
        self._answered.set()

    def pause_writing(self) -> None:
        self._sending.pause()

    def resume_writing(self) -> None:
        self._sending.resume()

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers.append((name, value))

    def on_headers_complete(self) -> None:
        self._status = self._parser.get_status_code()
        self._sending.end()
        self._answered.set()

    def on_message_complete(self) -> None:
        self._stays_open = self._parser.should_keep_alive()
        self.body.end(complete=True)

    async def send(self, request: httpx.Request) -> int:
        """Send until the body ends or the server answers, and give the status."""
        if writer := request.extensions.get(WRITER):
            request.headers.pop("content-length", None)
            request.headers["transfer-encoding"] = "chunked"
            self._keep_little_unsent()
        lines = [b"%b %b HTTP/1.1" % (request.method.encode(), request.url.raw_path)]
        lines += [b"%b: %b" % header for header in request.headers.raw]
        self._write(b"\r\n".join([*lines, b"", request.content]))
        if writer:
            await writer(self._sending)
            self._write(b"0\r\n\r\n")
        await self._answered.wait()
        if self._status is None:
            raise httpx.ReadError("the connection was closed")
        return self._status

    async def __aiter__(self) -> AsyncIterator[bytes]:
        async for data in self.body.chunks():
            yield data
        if not self.body.complete:
            raise httpx.ReadError("the connection was closed")

    async def aclose(self) -> None:
        # A server may answer before it has read the whole request.
        if self.when_free and self._stays_open and self._status == httpx.codes.OK:
            self._free_since = time.monotonic()
            self.when_free(self)
        else:
            self.close()

    def _write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)

    def _keep_little_unsent(self) -> None:
        with contextlib.suppress(AttributeError, OSError):  # not every system has the option
            sock = self._transport.get_extra_info("socket")
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)


class _Transport(httpx.AsyncBaseTransport):
    def __init__(self) -> None:
        self._resolver = functools.cache(Resolver)
        self._free: dict[tuple[str, bytes], _Connection] = {}
        """One for each server."""

    async def aclose(self) -> None:
        while self._free:
            self._free.popitem()[1].close()

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        if request.url.scheme not in _PORTS:
            raise httpx.UnsupportedProtocol(
                f"{request.url}: it must start with http:// or https://"
            )
        try:
            connection = await self._connection_for(request.url)
        except TimeoutError:
            raise httpx.ConnectTimeout("no answer") from None
        except OSError as error:
            raise httpx.ConnectError(connection_problem(error)) from error
        try:
            status = await connection.send(request)
        except BaseException:
            connection.close()
            raise
        return httpx.Response(
            status,
            headers=connection.headers,
            stream=connection,
            extensions={BODY: connection.body},
        )

    async def _connection_for(self, url: httpx.URL) -> _Connection:
        if url.path.startswith(STREAM_PREFIX):
            return await self._connect(url)
        server = url.scheme, url.netloc
        connection = self._free.pop(server, None)
        if not (connection and connection.reuse()):
            connection = await self._connect(url)
            connection.when_free = functools.partial(self._keep, server)
        return connection

    def _keep(self, server: tuple[str, bytes], connection: _Connection) -> None:
        if self._free.setdefault(server, connection) is not connection:
            connection.close()

    async def _connect(self, url: httpx.URL) -> _Connection:
        secure, port = url.scheme == "https", url.port or _PORTS[url.scheme]
        tls: dict[str, Any] = (
            {"ssl": client_context(), "server_hostname": url.host} if secure else {}
        )
        connect = asyncio.get_running_loop().create_connection
        async with asyncio.timeout(_CONNECT_TIMEOUT_S * (2 if secure else 1)):
            *others, last = await self._resolver(url.host).hosts()
            for host in others:
                try:
                    return (await connect(_Connection, host, port, **tls))[1]
                except ssl.SSLError:
                    raise
                except OSError:
                    continue
            return (await connect(_Connection, last, port, **tls))[1]


def refusal(response: httpx.Response) -> str:
    """Why a service said no, from a response that has been read."""
    return refusal_in(response.status_code, response.content)
