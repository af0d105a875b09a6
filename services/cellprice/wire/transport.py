"""An httpx transport for long-lived streams: one connection a request, and no pool.

The stock transport spends several times more on each streamed line, and a cancelled request can
leak a slot of its pool. Here cancelling closes the socket, and every request looks the host's
name up afresh, which finds a container that came back with a new address.
"""

import asyncio
import contextlib
import functools
import socket
import ssl
from collections.abc import AsyncIterator
from typing import Any

import httptools
import httpx

from cellprice.service.access import bearer
from cellprice.service.resolver import Resolver
from cellprice.service.tls import client_context, connection_problem

_PORTS = {"http": 80, "https": 443}
_CONNECT_TIMEOUT_S = 2.0
"""And as much again for TLS."""
_UNSENT_BYTES = 1024
"""The kernel takes no more while it has this much unsent, so a stall queues few stale lines."""
_UNREAD_BYTES = 256 * 1024


def http_client(token: str | None) -> httpx.AsyncClient:
    """A client that ignores proxy variables. Callers set their own time limits."""
    return httpx.AsyncClient(transport=_Transport(), trust_env=False, headers=bearer(token))


class _Connection(asyncio.Protocol, httpx.AsyncByteStream):
    """Sends one request, and is the body of its response."""

    def __init__(self) -> None:
        self.headers: list[tuple[bytes, bytes]] = []
        self.status: int | None = None
        self._parser = httptools.HttpResponseParser(self)
        self._body = bytearray()
        self._complete = False
        self._lost = False
        self._news = asyncio.Event()
        self._writable = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport: asyncio.Transport = transport  # type: ignore[assignment]
        self._transport.set_write_buffer_limits(high=1, low=0)
        self._writable.set()
        with contextlib.suppress(AttributeError, OSError):  # not every system has the option
            sock = transport.get_extra_info("socket")
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)

    def data_received(self, data: bytes) -> None:
        try:
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self._transport.abort()
        if len(self._body) > _UNREAD_BYTES:
            self._transport.pause_reading()
        self._news.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self._lost = True
        self._news.set()
        self._writable.set()

    def pause_writing(self) -> None:
        self._writable.clear()

    def resume_writing(self) -> None:
        self._writable.set()

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers.append((name, value))

    def on_headers_complete(self) -> None:
        self.status = self._parser.get_status_code()

    def on_body(self, body: bytes) -> None:
        self._body += body

    def on_message_complete(self) -> None:
        self._complete = True

    async def send(self, request: httpx.Request) -> int:
        """Send until the body ends or the server answers, and give the status."""
        lines = [b"%b %b HTTP/1.1" % (request.method.encode(), request.url.raw_path)]
        lines += [b"%b: %b" % header for header in request.headers.raw]
        self._write(b"\r\n".join(lines) + b"\r\n\r\n")
        chunked = "transfer-encoding" in request.headers
        assert isinstance(request.stream, httpx.AsyncByteStream)
        async for data in request.stream:
            if data:
                self._write(b"%x\r\n%b\r\n" % (len(data), data) if chunked else data)
            await self._writable.wait()
            if self._lost or self.status is not None:
                break
        else:
            self._write(b"0\r\n\r\n" if chunked else b"")
        while self.status is None:
            await self._more()
        return self.status

    async def __aiter__(self) -> AsyncIterator[bytes]:
        while self._body or not self._complete:
            if not self._body:
                await self._more()
                continue
            data = bytes(self._body)
            self._body.clear()
            if len(data) > _UNREAD_BYTES and not self._transport.is_closing():
                self._transport.resume_reading()
            yield data

    async def aclose(self) -> None:
        self._transport.abort()

    def _write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)

    async def _more(self) -> None:
        if self._lost:
            raise httpx.ReadError("the connection was closed")
        self._news.clear()
        await self._news.wait()


class _Transport(httpx.AsyncBaseTransport):
    def __init__(self) -> None:
        self._resolver = functools.cache(Resolver)

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        if request.url.scheme not in _PORTS:
            raise httpx.UnsupportedProtocol(
                f"{request.url}: it must start with http:// or https://"
            )
        try:
            connection = await self._connect(request.url)
        except TimeoutError:
            raise httpx.ConnectTimeout("no answer") from None
        except OSError as error:
            raise httpx.ConnectError(connection_problem(error)) from error
        try:
            status = await connection.send(request)
        except BaseException:
            await connection.aclose()
            raise
        return httpx.Response(status, headers=connection.headers, stream=connection)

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
    try:
        return str(response.json()["error"])
    except (ValueError, KeyError, TypeError):
        return f"HTTP {response.status_code}"
