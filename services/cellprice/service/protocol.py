"""uvicorn's HTTP protocol, with upgrades declined properly and its own errors in our shape."""

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from cellprice.service.access import error_response

MAX_CONNECTIONS = 16384
"""Past this many open connections a service answers 503."""


class HttpProtocol(HttpToolsProtocol):
    """The parser takes all that follows a head with ``Upgrade`` for another protocol, and so
    drops the body. Java's client and ``curl --http2`` send one, so it is parsed again without."""

    _declined_head = b""

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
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
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._declined_head:
            super().on_message_complete()

    def send_400_response(self, msg: str) -> None:
        response = error_response(400, msg)
        lines = [b"HTTP/1.1 400 Bad Request", b"connection: close"]
        lines += [b"%b: %b" % header for header in response.raw_headers]
        self.transport.write(b"\r\n".join(lines) + b"\r\n\r\n" + response.body)
        self.transport.close()
