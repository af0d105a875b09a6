"""Twelve things that users of fault proxies complain of."""

import asyncio
import contextlib
import json
import socket
import threading
import time

import pytest

from cellprice.proxy.registry import Registry
from cellprice.proxy.specs import ProxySpec
from proxy.rig import (
    GET,
    HOUR_MS,
    LAST_CHUNK,
    OK,
    POST_HEAD,
    Link,
    Rig,
    chunk,
    fill,
    lines,
    read,
    toxic,
    transit_s,
)
from waiting import eventually, until


@pytest.mark.parametrize(
    "stall",
    [
        toxic("latency", {"latency": HOUR_MS}),
        toxic("bandwidth", {"rate": 0.001}),
        toxic("slicer", {"average_size": 1, "delay": HOUR_MS * 1000}),
        toxic("partition"),
    ],
    ids=lambda stall: stall["type"],
)
def test_removing_a_fault_answers_while_traffic_is_stalled(make_link, stall):
    link = make_link(stall)
    client, server = link.connect()
    written = fill(client)
    link.remove(stall["name"])  # while the server is not reading, either
    assert read(server, len(written)) == written


def test_a_fault_at_probability_zero_has_no_effect(make_link):
    link = make_link(
        *(toxic(kind, {"probability": 0}) for kind in ("reorder", "duplicate")),
        toxic("loss", {"probability": 0, "burst": 5}),
        toxic("latency", {"latency": HOUR_MS}, toxicity=0),
        *(toxic(kind, toxicity=0) for kind in ("partition", "timeout", "reset_peer", "limit_data")),
    )
    sent = POST_HEAD + chunk(b"1\n2\n3") + chunk(b"\n") + lines(range(500)) + LAST_CHUNK
    for _ in range(20):
        assert link.carry(sent) == sent


def test_the_seed_decides_what_happens(tmp_path, rig):
    def survivors(rig, **keys):
        with Link(rig, "link") as link:
            loss = toxic("loss", {"probability": 0.5}, **keys)
            rig.api.post("/populate", json=[link.spec | {"toxics": [loss]}]).raise_for_status()
            return link.carry_lines(100)

    with Rig(tmp_path / "a", "--seed", 1) as same, Rig(tmp_path / "b", "--seed", 2) as other:
        assert survivors(rig) == survivors(same) != survivors(other)
        assert survivors(rig, seed=7) == survivors(other, seed=7) != survivors(other, seed=8)


def test_faults_in_a_config_file_apply(tmp_path):
    with Link(None, "link") as link:
        config = tmp_path / "config.json"
        config.write_text(
            json.dumps([link.spec | {"toxics": [toxic("duplicate", {"probability": 1})]}])
        )
        with Rig(tmp_path / "log", "--config", config) as link.rig:
            assert link.carry_lines(2) == [0, 0, 1, 1]


def test_the_first_connection_does_not_escape_the_faults(rig):
    for number in range(20):
        with Link(rig, f"link{number}") as link:
            spec = link.spec | {"toxics": [toxic("reset_peer")]}
            client = link.dial(rig.api.post("/proxies", json=spec).json()["listen"])
            client.sendall(b"x")
            with pytest.raises(ConnectionResetError):
                client.recv(1)


@pytest.mark.parametrize("shared", [False, True])
def test_a_rate_limit_is_per_connection_or_per_link(make_link, shared):
    link = make_link(toxic("bandwidth", {"rate": 100, "shared": shared}))
    pairs = [link.connect() for _ in range(8)]
    start = time.monotonic()
    for client, _ in pairs:
        client.sendall(bytes(20_000))
    for _, server in pairs:
        assert len(read(server, 20_000)) == 20_000
    elapsed_s = time.monotonic() - start
    assert elapsed_s >= 0.2
    assert (elapsed_s >= 8 * 0.2) == shared


@pytest.mark.parametrize("failure", [toxic("reset_peer"), toxic("timeout", {"timeout": 20})])
def test_just_the_first_two_connections_fail(make_link, failure):
    link = make_link(failure | {"count": 2})
    for _ in range(2):
        client, _ = link.connect()
        client.sendall(GET)
        with contextlib.suppress(ConnectionResetError):
            assert client.recv(1) == b""
    client, server = link.connect()
    transit_s(client, server, GET)
    transit_s(server, client, OK)
    assert link.state()["toxics"] == []


def test_just_the_first_two_requests_are_lost(make_link):
    requests = [GET.replace(b"/ ", b"/%d " % number) for number in range(4)]
    link = make_link(toxic("loss", {"probability": 1}, count=2))
    assert link.carry(b"".join(requests)) == b"".join(requests[2:])


def test_counters_move_while_the_connection_is_open(make_link, rig):
    link = make_link()
    client, server = link.connect()
    sent = POST_HEAD + lines(range(3))
    transit_s(client, server, sent)
    state = link.state()
    assert (state["connections"], state["up"]["messages"], state["up"]["bytes"]) == (
        1,
        3,
        len(sent),
    )
    assert (state["down"]["bytes"], state["down"]["applied_ms"]) == (0, None)
    metric = 'cellprice_proxy_messages_total{proxy="link",stream="upstream"} 3.0'
    assert metric in rig.api.get("/metrics").text


def test_changing_one_link_leaves_another_alone(make_link, rig):
    loss = toxic("loss", {"probability": 0.5})
    steady, changed = make_link(loss, name="steady"), make_link(loss, name="changed")
    client, server = steady.connect()
    changed.carry_lines(50)
    changed.add(toxic("partition"))
    fill(changed.connect()[0])
    changed.call("POST", body={"enabled": False})
    rig.api.post("/populate", json=[steady.spec, changed.spec | {"upstream": "127.0.0.1:0"}])
    changed.call("DELETE")
    transit_s(server, client)
    survivors = steady.carry_lines(100)
    steady.remove("loss")
    steady.add(loss)
    assert steady.carry_lines(100) == survivors


def test_a_delay_longer_than_asked_is_reported(make_link, rig):
    link = make_link(toxic("latency", {"latency": 300}), toxic("bandwidth", {"rate": 1}))
    transit_s(*link.connect(), bytes(1200))
    up = link.state()["up"]
    assert (up["asked_ms"], up["late"]) == (300, 1)
    assert up["applied_ms"] >= 1500
    assert "ms applied where 300 ms was asked" in rig.log()


def test_both_directions_can_be_delayed(make_link):
    down = toxic("latency", {"latency": 70}, name="down", stream="downstream")
    link = make_link(toxic("latency", {"latency": 40}), down)
    client, server = link.connect()
    assert transit_s(client, server) >= 0.04
    assert transit_s(server, client) >= 0.07
    state = until(link.state)
    assert (state["up"]["asked_ms"], state["down"]["asked_ms"]) == (40, 70)


async def test_an_upstream_is_found_at_its_new_address(monkeypatch):
    """Meanwhile the names of other upstreams take for ever to look up."""
    addresses, released = {"service.test": "127.0.0.1"}, threading.Event()
    real = socket.getaddrinfo

    def look_up(host, *arguments, **keys):
        if host.startswith("stuck"):
            released.wait()
            raise socket.gaierror("no such name")
        return real(addresses[host], *arguments, **keys)

    async def greet(_, writer):
        writer.write(writer.get_extra_info("sockname")[0].encode())
        writer.close()

    async def greeting(link):
        reader, writer = await asyncio.open_connection(*link.listen)
        with contextlib.closing(writer):
            return await reader.read()

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    with contextlib.closing(Registry(1, beyond_loopback=False)) as registry:
        try:
            specs = [ProxySpec(name=f"{n}", upstream=f"stuck{n}.test:1") for n in range(40)]
            stuck = asyncio.gather(*map(greeting, await registry.populate(specs)))
            async with asyncio.timeout(30):
                async with await asyncio.start_server(greet, "127.0.0.1", 0) as server:
                    port = server.sockets[0].getsockname()[1]
                    link = await registry.create(
                        ProxySpec(name="a", upstream=f"service.test:{port}")
                    )
                    assert await greeting(link) == b"127.0.0.1"
                addresses["service.test"] = "127.0.0.2"
                async with await asyncio.start_server(greet, "127.0.0.2", port):
                    assert await greeting(link) == b"127.0.0.2"
        finally:
            released.set()
        assert set(await stuck) == {b""}
        assert "cannot resolve stuck0.test" in registry.link("0").state()["problem"]
        await eventually(lambda: registry.context.occupancy.connections == 0)
