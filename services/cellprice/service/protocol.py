"""uvicorn's HTTP protocol, with endless bodies, upgrades declined, and errors in our shape."""

from typing import Any, NamedTuple, cast

import httptools
from fastapi import FastAPI
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from cellprice.service.access import STREAM_PREFIX
from cellprice.service.access_check import error_response
from cellprice.service.bodies import IncomingBody, OutgoingBody
from cellprice.service.sockets import MAX_CONNECTIONS

BODIES = "cellprice.bodies"
"""The key of a stream's ``Bodies`` in its ASGI scope."""
_HANDSHAKE_S = 4.0
_FAILED_HANDSHAKES = (
    "tls",
    "TLS handshakes keep failing: a machine does not trust this certificate (CELLPRICE_TLS_CA), "
    "calls by a name that it lacks or with http://, or has a full line. Its log says which",
)


class Bodies(NamedTuple):
    """Those of a request under ``STREAM_PREFIX``. Its head passes the application like any other.
    The response's body may be written once its head has been sent."""

    request: IncomingBody
    response: OutgoingBody


class HttpProtocol(HttpToolsProtocol):
    """The parser takes all that follows a head with ``Upgrade`` for another protocol, and so
    drops the body. Java's client and ``curl --http2`` send one, so it is parsed again without."""

    _declined_head = b""
    _bodies: Bodies | None = None

    def __init__(self, *arguments: Any, **options: Any) -> None:
        """Python tells of no failed handshake, but the connection is then never made."""
        super().__init__(*arguments, **options)
        if self.config.ssl:
            self.loop.call_later(_HANDSHAKE_S, self._name_failed_handshake)

    def _name_failed_handshake(self) -> None:
        if self.transport is None:
            cast(FastAPI, self.config.app).state.problems.report(*_FAILED_HANDSHAKES, after_s=1.0)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
                if self._bodies:
                    self._bodies.request.flush()
                return
            except httptools.HttpParserError:
                self.send_400_response("this is not a valid HTTP/1 request")
                return
            except httptools.HttpParserUpgrade as upgrade:
                if not self._declined_head:
                    return  # a CONNECT, which the application refuses
                data, self._declined_head = self._declined_head + data[upgrade.args[0] :], b""
                self.parser = httptools.HttpRequestParser(self)

    def on_headers_complete(self) -> None:
        if self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers):
            method, version = self.parser.get_method(), self.parser.get_http_version().encode()
            lines = [b"%b %b HTTP/%b" % (method, self.url, version)]
            lines += [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
            self._declined_head = b"\r\n".join(lines) + b"\r\n\r\n"
            return
        self.app = self.config.loaded_app
        if len(self.connections) > MAX_CONNECTIONS:
            self.app = error_response(503, f"more than {MAX_CONNECTIONS} connections are open")
            self.app.headers["connection"] = "close"
        self._end_bodies()
        if self.url.startswith(STREAM_PREFIX.encode()) and (
            self.cycle is None or self.cycle.response_complete
        ):
            self._open_bodies()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        if self._bodies:
            self._bodies.request.parts.append(body)
        else:
            super().on_body(body)

    def on_message_complete(self) -> None:
        if self._bodies:
            self._bodies.request.end(complete=True)
        if not self._declined_head:
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self._end_bodies()
        super().on_response_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        if self._bodies:
            self._bodies.response.pause()

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._bodies:
            self._bodies.response.resume()

    def connection_lost(self, exc: Exception | None) -> None:
        self._end_bodies()
        super().connection_lost(exc)

    def _open_bodies(self) -> None:
        self._bodies = cast(dict[str, Any], self.scope)[BODIES] = Bodies(
            IncomingBody(self.flow.pause_reading, self.flow.resume_reading),
            OutgoingBody(self.transport.write),
        )
        if self.expect_100_continue:
            self.transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            self.expect_100_continue = False

    def _end_bodies(self) -> None:
        if bodies := self._bodies:
            self._bodies = None
            bodies.request.end(complete=False)
            bodies.response.end()

    def send_400_response(self, msg: str) -> None:
        response = error_response(400, msg)
        lines = [b"HTTP/1.1 400 Bad Request", b"connection: close"]
        lines += [b"%b: %b" % header for header in response.raw_headers]
        self.transport.write(b"\r\n".join(lines) + b"\r\n\r\n" + response.body)
        self.transport.close()
