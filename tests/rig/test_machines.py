"""Cells on another machine, whose wall clock is an hour ahead, joined by TLS and a token."""

import shutil

import pytest

from rig.hosts import require_rig
from rig.machines import CELLS, FIRST_LINK_PORT, Machines
from waiting import until

pytestmark = pytest.mark.rig

HOUR_S = 3600
MEASURING = "--set=measurement.every=100ms"
EDGE = {"hours_ahead": 1, "uptime_s": 5 * HOUR_S}


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    require_rig()
    with Machines(tmp_path_factory.mktemp("machines"), round_trip_ms=20) as machines:
        machines.start("proxy")
        machines.start("console", MEASURING)
        machines.start("mbs")
        for name in CELLS:
            machines.start(name, **EDGE)
        machines.await_links()
        yield machines


def proxy_links(machines):
    return machines.get("/state", port=8474).json()["links"]


def assert_in_step(machines):
    """The console's clock is the macro station's, and nobody is called lost."""
    until(lambda: not machines.get("/state").json()["waiting_for"])
    before_s = machines.get("/state", port=8000).json()["time_s"]
    console_s = machines.get("/state").json()["time_s"]
    assert before_s - 1.5 < console_s < machines.get("/state", port=8000).json()["time_s"] + 1.5
    until(lambda: machines.get("/state").json()["time_s"] > console_s + 3)
    until(lambda: machines.get("/api/verdict").json()["state"] != "cell_lost")


def test_the_run_holds_together_although_the_clocks_differ(machines):
    assert_in_step(machines)
    stations = machines.get("/state").json()["stations"]
    apart_s = (stations["s1"]["incarnation"] - stations["mbs"]["incarnation"]) / 1e3
    assert apart_s == pytest.approx(HOUR_S, abs=60)
    for link in machines.get("/api/summary").json()["links"].values():
        assert 19 < link["round_trip_ms"]["p50"] < 1000
    ports = [link["listen"].rpartition(":")[2] for link in proxy_links(machines).values()]
    assert list(map(int, ports)) == list(range(FIRST_LINK_PORT, FIRST_LINK_PORT + 4))
    assert "The air was late" in " ".join(machines.get("/api/verdict").json()["notes"])


def test_reading_needs_the_token_and_the_command_line_needs_the_authority(machines):
    for port in (8470, 8474, 8000):
        assert machines.get("/state", port=port, signed=False).status_code == 401
    assert "s1" in machines.cellprice("status").stdout
    assert "certificate is refused" in machines.cellprice("status", CELLPRICE_TLS_CA="").stderr
    plain = machines.url.replace("https", "http")
    assert "must start with https" in machines.cellprice("status", CELLPRICE_URL=plain).stderr


def test_whole_messages_can_be_lost_under_tls(machines):
    assert machines.cellprice("fault", "add", "loss", "50%").returncode == 0
    until(lambda: all(proxy_links(machines)[cell]["up"]["dropped"] > 20 for cell in CELLS))
    assert proxy_links(machines)["air"]["up"]["dropped"] == 0
    machines.await_links()
    assert machines.cellprice("fault", "clear").returncode == 0
    links = machines.get("/state", port=8000).json()["links"]
    assert [link["refused"] for link in links.values()] == [0, 0, 0]


def test_links_come_back_after_the_proxy_restarts_amid_lost_packets(machines):
    machines.network.lose(0.2)
    machines.kill("proxy")
    machines.start("proxy")
    until(lambda: proxy_links(machines))
    machines.await_links()
    machines.network.lose(0)


@pytest.mark.parametrize("hours", [1, -1])
def test_a_console_restarted_after_a_step_of_its_wall_clock_keeps_the_runs_time(machines, hours):
    machines.kill("console")
    machines.start("console", MEASURING, hours_ahead=hours)
    assert_in_step(machines)


def test_a_cell_that_moves_to_an_earlier_clock_without_its_checkpoint_is_heard(machines):
    machines.kill("s1")
    shutil.rmtree(machines.folder / "s1")
    machines.start("s1")
    machines.await_links()
    assert_in_step(machines)


def test_nothing_crossed_the_backhaul_in_clear(machines):
    assert len(machines.wire) > 10_000
    for text in (machines.token, "HTTP/1.1", "interference", "caused"):
        assert text.encode() not in machines.wire
