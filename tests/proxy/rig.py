"""A real proxy process, with both ends of each connection in the test's hands."""

import contextlib
import os
import re
import socket
import sys
import time
from urllib.parse import quote

import h11

from clients import client
from forks import programs
from waiting import until

WAIT_FOR_MISSING_S = 30
HOUR_MS = 3_600_000
STREAM_FIELDS = b"content-type: application/x-ndjson\r\ntransfer-encoding: chunked\r\n\r\n"
POST_HEAD = b"POST /stream/up HTTP/1.1\r\nhost: test\r\n" + STREAM_FIELDS
LAST_CHUNK = b"0\r\n\r\n"
GET = b"GET / HTTP/1.1\r\nhost: test\r\n\r\n"
OK = b"HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\nok"
COMMAND = (sys.executable, "-m", "cellprice", "proxy")


def environment(**variables):
    return {k: v for k, v in os.environ.items() if not k.startswith("CELLPRICE_")} | variables


def toxic(kind, attributes=None, **keys):
    """Upstream unless said otherwise, so that a test writes at the client."""
    return {"type": kind, "name": kind, "stream": "upstream", "attributes": attributes or {}} | keys


def chunk(payload):
    return b"%x\r\n%b\r\n" % (len(payload), payload)


def lines(numbers):
    return b"".join(chunk(b"%d\n" % number) for number in numbers)


def read(sock, size):
    data = bytearray()
    while len(data) < size and (part := sock.recv(size - len(data))):
        data += part
    return bytes(data)


def read_to_end(sock):
    return b"".join(iter(lambda: sock.recv(2**20), b""))


def transit_s(source, sink, data=b"x"):
    start = time.monotonic()
    source.sendall(data)
    assert read(sink, len(data)) == data
    return time.monotonic() - start


def request_bodies(data):
    """As read by an independent HTTP parser, which raises on bad framing."""
    bodies = []
    while data:
        parser = h11.Connection(h11.SERVER)
        parser.receive_data(data)
        bodies.append(b"")
        while not isinstance(event := parser.next_event(), h11.EndOfMessage):
            assert event is not h11.NEED_DATA, "the last request is cut short"
            if isinstance(event, h11.Data):
                bodies[-1] += event.data
        data = parser.trailing_data[0]
    return bodies


def numbers_in(stream):
    (body,) = request_bodies(stream)
    return [int(line) for line in body.splitlines()]


def fill(sock):
    """Write until the socket has taken nothing for a while; returns what was written."""
    block, written = bytes(range(256)) * 256, bytearray()
    sock.settimeout(0.5)
    with contextlib.suppress(TimeoutError):
        while len(written) < 200 * 2**20:
            offset = len(written) % 256
            written += block[offset : offset + sock.send(block[offset:])]
    sock.settimeout(WAIT_FOR_MISSING_S)
    return bytes(written)


class Rig(contextlib.ExitStack):
    """``cellprice proxy`` with the given arguments."""

    def __init__(self, log_path, *arguments, **variables):
        super().__init__()
        self.log_path = log_path
        with log_path.open("wb") as log:
            command = [*COMMAND, "--port", "0", *map(str, arguments)]
            self.process = programs.start(command, stderr=log, env=environment(**variables))
        self.callback(self.process.wait)
        self.callback(self.process.kill)
        try:
            self.url = until(lambda: re.search(r"control API on (\S+),", self.log()))[1]
        except BaseException:
            self.close()
            raise
        self.api = self.enter_context(client(self.url, timeout=WAIT_FOR_MISSING_S))

    def log(self):
        return self.log_path.read_text()


class Link(contextlib.ExitStack):
    """A listening server, and the proxy of that name once there is one."""

    def __init__(self, rig, name):
        super().__init__()
        self.rig = rig
        self.name = name
        self.path = f"/proxies/{quote(name)}"
        self.server = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.server.settimeout(WAIT_FOR_MISSING_S)
        self.spec = {"name": name, "upstream": f"127.0.0.1:{self.server.getsockname()[1]}"}

    def call(self, method, path="", body=None):
        response = self.rig.api.request(method, self.path + path, json=body)
        assert response.is_success, response.text
        return response

    def add(self, spec):
        self.call("POST", "/toxics", spec)

    def remove(self, name):
        self.call("DELETE", f"/toxics/{name}")

    def state(self):
        return self.rig.api.get("/state").json()["links"][self.name]

    def dial(self, listen=None):
        host, port = (listen or self.state()["listen"]).rsplit(":", 1)
        client = self.enter_context(socket.create_connection((host, int(port)), WAIT_FOR_MISSING_S))
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return client

    def accept(self):
        server = self.enter_context(self.server.accept()[0])
        server.settimeout(WAIT_FOR_MISSING_S)
        return server

    def connect(self):
        return self.dial(), self.accept()

    def carry(self, data):
        """What the server receives of a connection on which the client sends ``data``."""
        client, server = self.connect()
        client.sendall(data)
        client.shutdown(socket.SHUT_WR)
        return read_to_end(server)

    def carry_lines(self, count):
        return numbers_in(self.carry(POST_HEAD + lines(range(count)) + LAST_CHUNK))
