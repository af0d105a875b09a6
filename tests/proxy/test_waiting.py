"""Wherever data waits, the applied delay shows it."""

import re
import threading

import pytest

from proxy.rig import GET, fill, read, toxic, transit_s
from waiting import until

WAIT_MS = 300


def total_applied_ms(rig):
    metric = r'applied_delay_seconds_total{proxy="link",stream="upstream"} (\S+)'
    return float(re.search(metric, rig.api.get("/metrics").text)[1]) * 1e3


@pytest.mark.parametrize(
    "hold",
    [toxic("partition"), toxic("bandwidth", {"rate": 0}), toxic("tcp_loss", {"probability": 1})],
    ids=lambda hold: hold["type"],
)
def test_data_that_a_toxic_holds(make_link, hold):
    link = make_link()
    client, server = link.connect()
    link.add(hold)
    client.sendall(GET)
    until(lambda: link.state()["up"]["waiting_ms"] >= WAIT_MS)
    link.remove(hold["name"])
    assert read(server, len(GET)) == GET
    up = link.state()["up"]
    assert (up["asked_ms"], up["waiting_ms"], up["late"]) == (0, 0, 1)
    assert up["applied_ms"] >= WAIT_MS


def test_bytes_that_wait_for_the_rest_of_a_message(make_link):
    link = make_link(toxic("duplicate", {"probability": 1e-9}))
    transit_s(*link.connect(), b"GET key")
    assert link.state()["up"]["applied_ms"] >= 200


def test_the_end_of_a_long_message(make_link, rig):
    link = make_link(toxic("bandwidth", {"rate": 100}))
    client, server = link.connect()
    transit_s(client, server, b"PUT / HTTP/1.1\r\ncontent-length: 30000\r\n\r\n")
    transit_s(client, server, bytes(30_000))
    up = link.state()["up"]
    assert (up["messages"], up["late"]) == (1, 1)
    assert min(up["applied_ms"], total_applied_ms(rig)) >= WAIT_MS


def test_data_that_a_paused_sender_wrote(make_link):
    link = make_link(toxic("bandwidth", {"rate": 0}))
    client, server = link.connect()
    written = fill(client)
    before = link.state()["up"]
    assert before["buffered_bytes"] < len(written) / 2
    reading = threading.Thread(target=read, args=(server, len(written)))
    reading.start()
    link.remove("bandwidth")
    reading.join()
    assert link.state()["up"]["applied_ms"] >= 0.9 * before["waiting_ms"]
    # Once the sender has caught up, new data is dated by its own arrival.
    until(lambda: link.state()["up"]["applied_ms"] is None)
    elapsed_s = transit_s(client, server)
    assert link.state()["up"]["applied_ms"] <= elapsed_s * 1e3 + before["waiting_ms"] / 2
