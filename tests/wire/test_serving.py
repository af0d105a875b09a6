"""What every service does with unusual requests, with TLS, and with a token for reading."""

import asyncio
import contextlib
import json
import re
import subprocess
import sys

import httpx
import pytest
from fastapi import Request, Response

from cellprice.errors import InputError
from cellprice.service import tls
from cellprice.service.access import Access
from cellprice.service.serve import serving
from cellprice.service.sockets import listen
from cellprice.wire.transport import http_client
from certificates import self_signed
from wire.ends import End, app_of

UPGRADE = (
    b"POST /echo HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade, HTTP2-Settings\r\n"
    b"Upgrade: h2c\r\nHTTP2-Settings: AAMAAABkAAQAAP__\r\n"
)
HEALTH = b"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n"


@contextlib.asynccontextmanager
async def served(**access):
    """Gives the port."""
    app, sock = app_of(End(), Access(**access)), listen("127.0.0.1", 0)

    @app.post("/echo")
    async def echo(request: Request):
        return Response(await request.body())

    async with serving(app, sock):
        yield sock.getsockname()[1]


@contextlib.asynccontextmanager
async def connected(port):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    with contextlib.closing(writer):
        yield reader, writer


async def answer(reader):
    head = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), 30)
    length = int(re.search(rb"content-length: (\d+)", head)[1])
    return int(head.split()[1]), await reader.readexactly(length)


@pytest.mark.parametrize("slice_bytes", [1, 4096])
@pytest.mark.parametrize(
    "rest",
    [
        b"Content-Length: 5\r\n\r\nhello",
        b"Transfer-Encoding: chunked\r\n\r\n5\r\nhello\r\n0\r\n\r\n",
    ],
    ids=["length", "chunked"],
)
async def test_a_request_to_upgrade_keeps_its_body_and_its_connection(rest, slice_bytes):
    data = (UPGRADE + rest) * 2 + HEALTH
    async with served() as port, connected(port) as (reader, writer):
        for start in range(0, len(data), slice_bytes):
            writer.write(data[start : start + slice_bytes])
            await asyncio.sleep(0)
        assert [await answer(reader) for _ in range(2)] == [(200, b"hello")] * 2
        assert (await answer(reader))[0] == 200


async def test_too_many_connections_and_broken_requests_get_json(monkeypatch):
    monkeypatch.setattr("cellprice.service.protocol.MAX_CONNECTIONS", 1)
    async with served() as port, connected(port) as first, connected(port) as second:
        for (reader, writer), data, status in ((second, HEALTH, 503), (first, b"\x01?\r\n", 400)):
            writer.write(data)
            code, body = await answer(reader)
            assert code == json.loads(body)["status"] == status
            assert await reader.read() == b""


@pytest.mark.parametrize(
    ("token_to_read", "password", "statuses"),
    [
        (True, None, [200, 401, 401, 401]),
        (True, "wrong", [200, 401, 401, 401]),
        (True, "se:cret", [200, 200, 200, 200]),
        (False, "se:cret", [200, 200, 200, 401]),
    ],
)
async def test_a_browser_may_give_the_token_as_a_password(token_to_read, password, statuses):
    asked = [("GET", "/health"), ("GET", "/state"), ("GET", "/metrics"), ("POST", "/echo")]
    async with served(token="se:cret", token_to_read=token_to_read) as port:
        async with http_client(None) as client:
            client.base_url, client.auth = f"http://127.0.0.1:{port}", password and ("me", password)
            assert [(await client.request(*each)).status_code for each in asked] == statuses
            foreign = await client.post("/echo", headers={"origin": "http://site.example"})
            garbled = await client.post("/echo", headers={"authorization": "Basic %A"}, auth=None)
        assert (foreign.status_code, garbled.status_code) == (403, 401)


@pytest.mark.parametrize(("value", "cause"), [("1", "needs CELLPRICE_TOKEN"), ("yes", "0 or 1")])
def test_reading_is_never_left_open_by_mistake(value, cause, monkeypatch):
    monkeypatch.setenv("CELLPRICE_TOKEN_TO_READ", value)
    with pytest.raises(InputError, match=cause):
        Access.for_host("127.0.0.1")


@pytest.fixture
def certified(tmp_path, monkeypatch):
    for name, value in self_signed(tmp_path, "127.0.0.1").items():
        monkeypatch.setenv(name, value)


@pytest.mark.usefixtures("certified")
async def test_tls_checks_the_authority_and_the_name(tmp_path, monkeypatch):
    async with served() as port, http_client(None) as client:
        assert (await client.get(f"https://127.0.0.1:{port}/health")).status_code == 200
        with pytest.raises(httpx.TransportError):
            await client.get(f"http://127.0.0.1:{port}/health")
        with pytest.raises(httpx.ConnectError, match="not valid for 'localhost'"):
            await client.get(f"https://localhost:{port}/health")
        monkeypatch.setenv(tls.AUTHORITY, self_signed(tmp_path, "127.0.0.2")[tls.AUTHORITY])
        with pytest.raises(httpx.ConnectError, match="certificate is refused"):
            async with http_client(None) as unconnected:
                await unconnected.get(f"https://127.0.0.1:{port}/health")


@pytest.mark.usefixtures("certified")
@pytest.mark.parametrize("variable", tls.VARIABLES)
@pytest.mark.parametrize(("content", "cause"), [(None, "cannot read"), ("text", "PEM form")])
def test_a_bad_file_is_named(variable, content, cause, tmp_path, monkeypatch):
    if content:
        (tmp_path / "bad").write_text(content)
    monkeypatch.setenv(variable, str(tmp_path / "bad"))
    with pytest.raises(InputError, match=f"{variable}.*{cause}"):
        tls.check_files()


@pytest.mark.usefixtures("certified")
def test_no_hop_may_be_left_plain(monkeypatch):
    with pytest.raises(InputError, match="--proxy must start with https"):
        tls.require_same_scheme("--proxy", "http://127.0.0.1:8474")
    monkeypatch.delenv(tls.CERTIFICATE)
    monkeypatch.delenv(tls.KEY)
    with pytest.raises(InputError, match=f"needs {tls.CERTIFICATE}"):
        tls.require_same_scheme("--proxy", "https://127.0.0.1:8474")


_WITHOUT_UNIX = """
import importlib, pkgutil, sys
sys.modules["uvloop"] = sys.modules["resource"] = None
import cellprice
for module in pkgutil.walk_packages(cellprice.__path__, "cellprice."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
from cellprice.cli.main import main
main(["run", "paper"])
"""


@pytest.mark.slow
def test_the_package_imports_without_uvloop_and_resource_and_a_run_says_why_it_cannot(tmp_path):
    command = [sys.executable, "-c", _WITHOUT_UNIX]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120)
    assert re.fullmatch(r"error: \w+ need Linux or macOS.*\n", done.stderr)


async def test_calls_share_a_connection_until_one_fails_or_the_server_goes():
    app, clients = app_of(End(), Access(token=None)), []

    @app.post("/echo")
    async def echo(request: Request):
        clients.append(request.client.port)
        return Response(await request.body())

    sock = listen("127.0.0.1", 0)
    port = sock.getsockname()[1]

    async def call(content):
        response = await client.post(f"http://127.0.0.1:{port}/echo", content=content)
        assert response.content == content

    async with http_client(None) as client:
        async with serving(app, sock):
            for content in (b"short", b"long" * 200_000, b""):
                await call(content)
            assert (await client.get(f"http://127.0.0.1:{port}/nothing")).status_code == 404
            await asyncio.gather(call(b"one"), call(b"other"))
        async with serving(app, listen("127.0.0.1", port)):
            await call(b"again")
    assert clients[0] == clients[1] == clients[2]
    assert len(set(clients)) == 4
