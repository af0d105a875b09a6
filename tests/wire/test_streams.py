"""Both ends of a link, and the access rules, on real sockets."""

import asyncio

import pytest

from cellprice.errors import CellpriceError, InputError
from cellprice.service.access import MAX_BODY_BYTES, Access
from cellprice.service.bodies import OutgoingBody
from cellprice.service.sockets import listen
from cellprice.wire.endpoint import Endpoint, Moment
from cellprice.wire.message import MAX_LINE_BYTES
from waiting import eventually
from wire.ends import End, dialing, listening

LINK = {"run": "run", "link": "s1"}


async def test_a_link_comes_up_in_either_order_and_after_a_restart(unused_tcp_port, monkeypatch):
    monkeypatch.setenv("http_proxy", "http://127.0.0.1:1")
    cell, macro = End(), End()
    async with dialing(cell, unused_tcp_port, "secret"):
        for value in (1.0, 2.0):
            async with listening(macro, unused_tcp_port, "secret"):
                await eventually(lambda value=value: cell.says(value, macro))
                await eventually(lambda value=value: macro.says(-value, cell))
    assert cell.stream.endpoint.round_trip_s > 0


async def test_turns_during_a_stall_make_one_line_with_the_newest_value():
    end, written = End(), []
    body = OutgoingBody(written.append)
    sending = asyncio.create_task(end.stream.outgoing(body))
    await eventually(lambda: end.says(0, end) or written)
    body.pause()
    for value in range(100):
        end.says(value, end)
    body.resume()
    end.stream.close()
    await sending
    assert len(written) == 2
    assert b'"seq":1,' in written[1]
    assert b"[99]" in written[1]


async def test_a_paused_station_takes_what_came_only_when_it_wakes():
    cell, macro = End(), End()
    async with listening(macro) as client, dialing(cell, client.base_url.port):
        await eventually(lambda: cell.says(1.0, macro))
        macro.awake.clear()
        for value in (2.0, 3.0):
            cell.says(value, macro)
            await eventually(lambda value=value: macro.says(-value, cell))
        assert set(macro.heard) == {1.0}
        macro.awake.set()
        await eventually(lambda: macro.heard[-1] == 3.0)


async def test_a_bad_line_ends_a_stream_that_is_under_way():
    macro, sender = End(), Endpoint("run", "s1", 1)

    async def lines():
        yield sender.compose({"value": [1]}, Moment(0, 0))
        await eventually(lambda: macro.heard)
        yield b"not json\n"

    async with listening(macro) as client:
        response = await client.post("/stream/up", params=LINK, content=lines())
    assert (response.status_code, macro.heard, macro.stream.endpoint.refused) == (400, [1], 1)


async def test_of_a_backlog_only_the_newest_reaches_the_machine():
    macro, sender = End(), Endpoint("run", "s1", 1)
    backlog = b"".join(sender.compose({"value": [n]}, Moment(0, 0)) for n in range(5))
    async with listening(macro) as client:
        assert (await client.post("/stream/up", params=LINK, content=backlog)).status_code == 204
    assert macro.heard == [4]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"not json\n", "malformed"),
        (b'{"v": 1', "middle of a line"),
        (b"[" * 5000 + b"\n", "malformed"),
        (b"x" * (MAX_LINE_BYTES + 1), "over"),
        (Endpoint("other", "s1", 1).compose({"value": [1]}, Moment(0, 0)), "of run 'other'"),
    ],
    ids=["text", "cut", "deep", "long", "foreign"],
)
async def test_a_bad_line_is_refused_with_its_cause(body, cause):
    macro = End()
    async with listening(macro) as client:
        response = await client.post("/stream/up", params=LINK, content=body)
    assert response.status_code == 400
    assert cause in response.json()["error"]
    assert (macro.heard, macro.stream.endpoint.refused) == ([], 1)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 401),
        ({"authorization": "Bearer wrong"}, 401),
        ({"authorization": "Bearer secret"}, 204),
        ({"authorization": "Bearer secret", "host": "site.example"}, 403),
        ({"authorization": "Bearer secret", "origin": "http://site.example"}, 403),
        ({"authorization": "Bearer secret", "origin": "null"}, 403),
        ({"authorization": "Bearer secret", "sec-fetch-site": "same-site"}, 403),
    ],
)
async def test_who_may_send(headers, status):
    async with listening(End(), token="secret") as client:
        assert (await client.post("/stream/up", params=LINK, headers=headers)).status_code == status


async def test_streams_need_the_token_to_read_and_the_rest_does_not():
    async with listening(End(), token="secret") as client:
        assert (await client.get("/stream/down", params=LINK)).status_code == 401
        for path in ("/health", "/state", "/metrics", "/docs", "/openapi.json"):
            assert (await client.get(path)).status_code == 200


async def test_a_foreign_run_and_an_oversized_body_are_refused():
    async with listening(End()) as client:
        assert (await client.get("/stream/down", params=LINK | {"run": "x"})).status_code == 409
        assert (await client.post("/state", content=bytes(MAX_BODY_BYTES + 1))).status_code == 413


def test_listening_beyond_loopback_needs_a_token(monkeypatch):
    with pytest.raises(InputError, match="CELLPRICE_TOKEN"):
        Access.for_host("0.0.0.0")
    monkeypatch.setenv("CELLPRICE_TOKEN", "secret")
    assert Access.for_host("0.0.0.0").token == "secret"


def test_a_taken_port_is_named():
    with listen("127.0.0.1", 0) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(CellpriceError, match=f"port {port}"):
            listen("127.0.0.1", port)
