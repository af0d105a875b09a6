"""The commands, against a live network."""

import socket

import pytest

from cellprice.cli.main import main
from clients import client
from waiting import until


@pytest.fixture
def cellprice(network, capsys, monkeypatch):
    monkeypatch.setenv("CELLPRICE_URL", network.url)

    def run(words, status=0):
        with pytest.raises(SystemExit) as ending:
            main(words.split())
        output = capsys.readouterr()
        assert ending.value.code == status, output
        return output.err if status else output.out

    yield run
    network.api.delete("/api/faults").raise_for_status()


def station(network, name):
    with client(f"http://{seen(network, name)['address']}") as api:
        return api.get("/state").json()


def seen(network, name):
    return network.api.get("/state").json()["stations"][name]


def link(network, name="s2"):
    return network.proxy.get("/state").json()["links"][name]


def round_trip_ms(network):
    return station(network, "s2")["links"]["s2"]["round_trip_ms"] or 0


def test_latency_is_added_listed_and_cleared(cellprice, network):
    assert "latency 200ms on s2" in cellprice("fault add latency 200ms --cell s2")
    until(lambda: round_trip_ms(network) >= 399)
    assert "until cleared (active)" in cellprice("fault list")
    assert "Cleared latency" in cellprice("fault clear")
    until(lambda: round_trip_ms(network) < 200)
    assert cellprice("fault list") == "No faults.\n"
    assert "(ended)" in cellprice("fault list --all")


@pytest.mark.parametrize(
    ("words", "lowest_ms", "highest_ms"),
    [
        ("preset satellite", 239.6, 279),
        ("ramp 0ms --to 70ms --over 200ms", 69.9, 70.1),
        ("trace ping.txt", 44.9, 45.1),
        ("reorder 100% --hold 33ms", 32.9, 33.1),
    ],
)
def test_delays_are_asked_of_the_proxy(
    cellprice, network, words, lowest_ms, highest_ms, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    replies = (f"64 bytes from 127.0.0.1: icmp_seq={n} ttl=64 time=90.0 ms\n" for n in range(1, 9))
    (tmp_path / "ping.txt").write_text("".join(replies))
    cellprice(f"fault add {words} --cell s2")
    until(lambda: lowest_ms <= (link(network)["down"]["asked_ms"] or 0) <= highest_ms)


def test_a_counted_loss_ends_by_itself(cellprice, network):
    before = link(network)["up"]["dropped"]
    cellprice("fault add loss 100% --count 3 --direction up --cell s2")
    until(lambda: cellprice("fault list") == "No faults.\n")
    assert link(network)["up"]["dropped"] == before + 3


@pytest.mark.parametrize("words", ["duplicate 100% --count 2", "reset --count 1 --direction up"])
def test_a_link_goes_on_after_counted_faults(cellprice, network, words):
    cellprice(f"fault add {words} --cell s2")
    until(lambda: cellprice("fault list") == "No faults.\n")
    received = station(network, "s2")["links"]["s2"]["received"]
    until(lambda: station(network, "s2")["links"]["s2"]["received"] > received + 2)


@pytest.mark.slow
def test_a_rate_limit_slows_the_link(cellprice, network):
    cellprice("fault add bandwidth 8kbps --cell s2")
    until(lambda: (link(network)["up"]["applied_ms"] or 0) > 300)


def test_a_partitioned_cell_is_lost_and_found(cellprice, network):
    cellprice("fault add partition --cell s1")
    until(lambda: "s1" in station(network, "mbs")["waiting_for"])
    cellprice("fault clear --cell s1")
    until(lambda: not station(network, "mbs")["waiting_for"])


@pytest.mark.parametrize(("kind", "name"), [("kill", "s3"), ("restart", "mbs")])
def test_a_station_dies_and_rejoins(cellprice, network, kind, name):
    pid, incarnation = network.pids()[name], seen(network, name)["incarnation"]
    cellprice(f"fault add {kind} --cell {name}")
    until(lambda: seen(network, name)["incarnation"] > incarnation)
    if kind == "kill":
        until(lambda: seen(network, name)["state"] == "killed")
        cellprice("fault clear")
    until(lambda: seen(network, name)["state"] == "running")
    assert network.pids()[name] != pid
    until(lambda: all(each["received"] for each in station(network, name)["links"].values()))


def test_a_paused_cell_runs_no_slots(cellprice, network):
    cellprice("fault add pause --cell s2")
    until(lambda: seen(network, "s2")["state"] == "paused")
    slots, others = station(network, "s2")["slots"], station(network, "s1")["slots"]
    until(lambda: station(network, "s1")["slots"] > others + 20)
    assert station(network, "s2")["slots"] == slots
    cellprice("fault clear")
    until(lambda: station(network, "s2")["slots"] > slots)


def test_a_slow_clock_runs_fewer_slots(cellprice, network):
    cellprice("fault add clock 0.25 --cell s2")

    def speed():
        first = station(network, "s2")
        last = until(lambda: (s := station(network, "s2"))["slots"] > first["slots"] + 25 and s)
        return (last["slots"] - first["slots"]) * 0.005 / (last["time_s"] - first["time_s"])

    until(lambda: 0.2 < speed() < 0.3)


def test_a_negative_margin_is_a_number(cellprice, network):
    user = network.plan.spec["users"][0]["name"]
    assert f"{user} is -4.5 dB" in cellprice(f"margin {user} -4.5 --url {network.url}")
    assert "unknown user" in cellprice("margin nobody -3", status=2)


def test_status_names_stations_and_faults(cellprice):
    cellprice("fault add preset dsl --after 30min")
    text = cellprice("status")
    assert all(part in text for part in ("method assp, running", "  s3 ", "dsl (15–60 ms)"))


@pytest.mark.slow
def test_a_report_is_saved_and_never_overwrites(cellprice, network, tmp_path):
    out = tmp_path / "live.html"
    assert f"Report: {out}" in cellprice(f"report --out {out}")
    page = out.read_bytes()
    assert b"<html" in page
    assert "nothing is overwritten" in cellprice(f"report --out {out}", status=2)
    assert out.read_bytes() == page
    assert f"Report: {network.out}/report-" in cellprice("report")
    cellprice(f"report {network.out}")
    assert (network.out / "summary.json").is_file()
    cellprice(f"report {tmp_path}", status=2)


def test_a_wrong_address_is_named(cellprice, network):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert f"no console answers at {url}" in cellprice(f"status --url {url}", status=1)
    for words in ("status", "fault list"):
        assert "not a cellprice console" in cellprice(f"{words} --url {network.proxy_url}", 1)
