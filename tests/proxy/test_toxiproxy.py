"""What scripts written for Toxiproxy 2.12 rely on."""

import contextlib
import json
import socket
import threading

import pytest

from proxy.rig import (
    HOUR_MS,
    LAST_CHUNK,
    POST_HEAD,
    Link,
    Rig,
    lines,
    numbers_in,
    read,
    read_to_end,
    toxic,
    transit_s,
)
from waiting import until

NOWHERE = "127.0.0.1:0"
LARGEST_INT64 = 2**63 - 1


def port_of(link):
    return int(link.call("GET").json()["listen"].rpartition(":")[2])


@pytest.mark.parametrize("ending", ["removal", "update", "duration", "count"])
def test_a_rate_of_zero_is_silence_and_the_data_follows(make_link, ending):
    limits = {"duration": {"duration": 300}, "count": {"count": 2}}.get(ending, {})
    link = make_link()
    client, server = link.connect()
    link.add(toxic("bandwidth", {"rate": 0}, **limits))
    client.sendall(b"first\n")
    if ending != "duration":
        until(lambda: link.state()["up"]["waiting_ms"] > 100)
        assert link.state()["up"]["bytes"] == 0
    client.sendall(b"second\n")
    client.close()
    if ending == "removal":
        link.remove("bandwidth")
    if ending == "update":
        link.call("PATCH", "/toxics/bandwidth", {"attributes": {"rate": 100}})
    assert read_to_end(server) == b"first\nsecond\n"


@pytest.mark.parametrize(
    "pacer", [toxic("bandwidth", {"rate": 10_000}), toxic("slicer", {"average_size": 4096})]
)
@pytest.mark.parametrize("data", [bytes(5_000_000), POST_HEAD + lines(range(5000))], ids=len)
def test_data_that_only_waits_out_its_delay_does_not_pause_the_sender(make_link, pacer, data):
    link = make_link(toxic("latency", {"latency": HOUR_MS}), pacer)
    client, server = link.connect()
    client.sendall(data)
    client.sendall(b"x" * 100_000)
    until(lambda: link.state()["up"]["buffered_bytes"] > len(data) + 100_000)
    link.remove("latency")
    assert read(server, len(data)) == data


@pytest.mark.parametrize("toxics", [[], [toxic("latency", {"latency": 5}, stream="downstream")]])
def test_an_answer_that_cuts_an_upload_short_arrives(make_link, toxics):
    link, answer = make_link(*toxics), b"HTTP/1.1 413 Too Large\r\ncontent-length: 0\r\n\r\n"

    def upload(client):
        with contextlib.suppress(OSError):
            client.sendall(
                b"PUT / HTTP/1.1\r\ncontent-length: 20000000\r\n\r\n" + bytes(20_000_000)
            )

    for _ in range(40):
        client, server = link.connect()
        uploading = threading.Thread(target=upload, args=(client,))
        uploading.start()
        read(server, 300_000)
        server.sendall(answer)
        server.close()
        uploading.join()
        assert read(client, len(answer)) == answer


@pytest.mark.parametrize("host", ["[::]", "0.0.0.0", ""])
def test_every_interface_means_both_families_also_after_a_restart(tmp_path, host):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6")

    def both_connect():
        for address in ("127.0.0.1", "::1"):
            transit_s(link.dial(f"{address}:{port_of(link)}"), link.accept())

    with Link(None, "link") as link:
        with Rig(tmp_path / "a", "--state", tmp_path / "state") as link.rig:
            shown = link.rig.api.post("/proxies", json=link.spec | {"listen": f"{host}:0"}).json()
            both_connect()
            link.call("POST", body=shown | {"enabled": False})
            link.call("POST", body=shown)
            both_connect()
        with Rig(tmp_path / "b", "--state", tmp_path / "state") as link.rig:
            both_connect()


@pytest.mark.parametrize(
    "chunked", [lines(range(3000)), b"01;x\r\n7\r\n1\r\n\n\r\n" * 3000], ids=len
)
def test_small_chunks_that_pass_untouched_are_still_counted_and_framed(make_link, chunked):
    link = make_link()
    client, server = link.connect()
    transit_s(client, server, POST_HEAD)
    transit_s(client, server, chunked)
    assert link.state()["up"]["messages"] == 3000
    link.add(toxic("duplicate", {"probability": 1}))
    client.sendall(lines([5]) + LAST_CHUNK)
    client.close()
    assert numbers_in(POST_HEAD + read_to_end(server)) == [5, 5]


def test_reset_peer_resets_when_the_upstream_closes_without_data(make_link):
    client, server = make_link(toxic("reset_peer", {"timeout": 20}, stream="downstream")).connect()
    server.close()
    with pytest.raises(ConnectionResetError):
        client.recv(1)


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("/proxies/none", {}, "proxy not found"),
        ("/proxies/none/toxics", toxic("noop"), "proxy not found"),
        ("/proxies/link/toxics/none", {}, "toxic not found"),
        ("/proxies", {"name": "link", "upstream": NOWHERE}, "proxy already exists"),
        ("/proxies/link/toxics", toxic("noop"), "toxic already exists"),
        ("/proxies", {"name": "", "listen": "", "upstream": ""}, "missing required field: name"),
        ("/proxies", {"name": "a"}, "missing required field: upstream"),
        (
            "/populate",
            [{"name": "a", "upstream": NOWHERE}, {"upstream": NOWHERE}],
            "missing required field: name at proxy 2",
        ),
    ],
)
def test_errors_are_in_toxiproxys_words(make_link, rig, path, body, words):
    make_link(toxic("noop"))
    assert rig.api.post(path, json=body).json()["error"] == words


@pytest.mark.parametrize(
    "spec",
    [
        toxic("noop"),
        toxic("latency", {"enabled": True}, enabled=True, comment="mine"),
        toxic("latency", toxicity=100),
        toxic("bandwidth", {"rate": LARGEST_INT64}),
        toxic("timeout", {"timeout": LARGEST_INT64}, stream="downstream"),
        toxic("latency", {"latency": LARGEST_INT64}, stream="downstream"),
        toxic("slicer", {"average_size": LARGEST_INT64}),
    ],
    ids=json.dumps,
)
def test_what_toxiproxy_accepts_is_accepted_and_shown_as_given(make_link, spec):
    link = make_link()
    client, server = link.connect()
    shown = link.call("POST", "/toxics", spec).json()
    assert shown["toxicity"] == spec.get("toxicity", 1)
    assert shown["attributes"].items() >= spec["attributes"].items() - {("enabled", True)}
    server.sendall(b"x")
    transit_s(client, server)


def test_an_attribute_outside_attributes_is_refused(make_link, rig):
    response = rig.api.post(f"{make_link().path}/toxics", json={"type": "latency", "latency": 9})
    assert response.json() == {"status": 400, "error": "latency belongs in attributes"}


def test_populate_lets_proxies_trade_ports(make_link, rig):
    first, second = make_link(name="a"), make_link(name="b")
    ports = port_of(first), port_of(second)
    specs = [
        link.spec | {"listen": f"127.0.0.1:{port}"}
        for link, port in zip((second, first), ports, strict=True)
    ]
    taken = {"name": "c", "upstream": NOWHERE, "listen": first.spec["upstream"]}
    client, server = first.connect()
    assert rig.api.post("/populate", json=[*specs, taken]).status_code == 409
    assert (port_of(first), port_of(second)) == ports
    transit_s(client, server)
    transit_s(*second.connect())
    assert rig.api.post("/populate", json=specs).status_code == 201
    assert (port_of(second), port_of(first)) == ports
    transit_s(*first.connect())


def test_a_listen_address_is_widened_on_the_same_port(make_link):
    link = make_link()
    port = port_of(link)
    link.call("PATCH", body={"listen": f"0.0.0.0:{port}"})
    assert port_of(link) == port
    transit_s(*link.connect())


def test_localhost_keeps_its_name_until_the_proxy_is_enabled(rig):
    spec = {"name": "a", "upstream": NOWHERE, "listen": "localhost:0", "enabled": False}
    assert rig.api.post("/proxies", json=spec).json()["listen"] == "localhost:0"
    assert rig.api.patch("/proxies/a", json={"enabled": True}).json()["listen"][:10] == "127.0.0.1:"


def test_toxiproxys_flags_metrics_and_request_ids(tmp_path):
    with Link(None, "link") as link:
        (tmp_path / "c.json").write_text(json.dumps([link.spec]))
        flags = ("-host", "127.0.0.1", "-port=0", "-seed", 5, "-proxy-metrics")
        with Rig(tmp_path / "log", *flags, f"-config={tmp_path / 'c.json'}") as link.rig:
            link.add(toxic("limit_data", {"bytes": 3}))
            assert link.carry(b"12345") == b"123"
            answers = [link.rig.api.get(path) for path in ("/metrics", "/proxies/none")]
            labels = (
                f'direction="upstream",listener="{link.state()["listen"]}",'
                f'proxy="link",upstream="{link.spec["upstream"]}"'
            )
    assert f"toxiproxy_proxy_received_bytes_total{{{labels}}} 5.0" in answers[0].text
    assert f"toxiproxy_proxy_sent_bytes_total{{{labels}}} 3.0" in answers[0].text
    assert len({answer.headers["X-Toxiproxy-Request-Id"] for answer in answers}) == 2
