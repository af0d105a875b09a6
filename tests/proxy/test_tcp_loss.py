"""Packet loss on real sockets."""

import random
import socket
import threading
import time

import pytest

from proxy.rig import (
    HOUR_MS,
    LAST_CHUNK,
    POST_HEAD,
    fill,
    lines,
    numbers_in,
    read,
    read_to_end,
    toxic,
    transit_s,
)
from waiting import until


def losing(probability, stream="upstream", attributes=None, **keys):
    attributes = {"probability": probability} | (attributes or {})
    return toxic("tcp_loss", attributes, name=stream, stream=stream, **keys)


@pytest.mark.parametrize("attributes", [{}, {"burst": 2}, {"congestion": "bbr"}], ids=str)
def test_every_byte_and_the_close_arrive_in_order(make_link, attributes):
    link = make_link(*(losing(0.02, stream, attributes) for stream in ("upstream", "downstream")))
    ends, data = link.connect(), random.Random(1).randbytes(400_000)
    for source, sink in (ends, ends[::-1]):

        def send(source=source):
            source.sendall(data)
            source.shutdown(socket.SHUT_WR)

        sending = threading.Thread(target=send)
        sending.start()
        assert read_to_end(sink) == data
        sending.join()
    until(lambda: link.state()["connections"] == 0)


def test_the_timer_follows_latency_toxics_and_outlasts_the_fault(make_link):
    link = make_link(toxic("latency", {"latency": 150}, stream="downstream"))
    client, server = link.connect()
    link.add(losing(1, duration=400))
    assert transit_s(client, server) >= 3 * 0.15  # the round trip, and four times half of it


def test_a_lost_connection_attempt_keeps_the_server_waiting(make_link):
    link = make_link()
    listen, start = link.state()["listen"], time.monotonic()
    link.add(losing(1, duration=700))
    link.dial(listen).sendall(b"x")
    server = link.accept()
    assert time.monotonic() - start >= 1
    assert server.recv(1) == b"x"


@pytest.mark.parametrize("change", ["removal", "update"])
def test_a_change_reaches_a_connection_that_could_not_open(make_link, change):
    link = make_link(losing(1))
    client = link.dial()
    client.sendall(b"x")
    client.close()
    until(lambda: link.state()["up"]["buffered_bytes"])
    if change == "removal":
        link.remove("upstream")
    else:
        link.call("PATCH", "/toxics/upstream", {"attributes": {"probability": 1e-9}})
    assert read_to_end(link.accept()) == b"x"


def test_losing_only_acknowledgements_stalls_and_pauses_the_sender(make_link):
    link = make_link()
    client, server = link.connect()
    link.add(losing(1, "downstream"))
    written = fill(client)
    up = link.state()["up"]
    assert up["bytes"] == 11 * 1448  # the first window and one probe
    assert up["buffered_bytes"] < 500_000
    link.remove("downstream")
    assert read(server, len(written)) == written


def test_a_traces_lost_probe_can_lose_packets(make_link):
    link = make_link()
    client, server = link.connect()
    trace = {"times_ms": [0, 500, HOUR_MS], "delays_ms": [None, 1, 1], "lost": "packets"}
    start = time.monotonic()
    link.add(toxic("trace", trace))
    transit_s(client, server)
    assert time.monotonic() - start >= 0.5
    assert link.state()["up"]["dropped"] == 0


def test_a_count_is_of_packets(make_link):
    link = make_link()
    client, server = link.connect()
    link.add(losing(1, count=2))
    assert transit_s(client, server) >= 0.4  # the probe is lost too, and the time-out repairs it
    assert link.state()["toxics"] == []


def test_a_stream_abandoned_before_it_could_open_never_arrives(make_link):
    link = make_link(losing(1))
    client = link.dial()
    client.sendall(POST_HEAD)
    until(lambda: link.state()["up"]["buffered_bytes"])
    client.close()
    until(lambda: link.state()["connections"] == 0)
    assert link.state()["up"]["bytes"] == 0


@pytest.mark.parametrize(("target", "kept"), [(b"/stream/up?run=a", 500), (b"/log", 600)])
def test_only_a_cells_reports_are_skipped_behind_a_backlog(make_link, target, kept):
    link, head = make_link(), POST_HEAD.replace(b"/stream/up", target)
    client, server = link.connect()
    transit_s(client, server, head)
    link.add(losing(1))
    client.sendall(lines(range(10_000, 10_500)) * 4)
    held = until(lambda: link.state()["up"]["buffered_bytes"])
    client.sendall(lines(range(100)))
    until(lambda: link.state()["up"]["dropped"] or link.state()["up"]["buffered_bytes"] > held)
    link.remove("upstream")
    client.sendall(LAST_CHUNK)
    client.close()
    assert len(set(numbers_in(head + read_to_end(server)))) == kept


def test_a_disabled_proxy_frees_what_it_held(make_link):
    link = make_link(losing(1))
    client = link.dial()
    client.sendall(b"x")
    until(lambda: link.state()["up"]["buffered_bytes"])
    link.call("PATCH", body={"enabled": False})
    until(lambda: link.state()["connections"] == 0)
    assert link.state()["up"]["buffered_bytes"] == 0
