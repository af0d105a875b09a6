"""The rig does what it is asked, and the real services run on it."""

import socket
import time
from pathlib import Path

import pytest

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from rig.hosts import Network, require_rig
from rig.services import run_on_rig

pytestmark = pytest.mark.rig


@pytest.fixture(autouse=True)
def _rig():
    require_rig()


def udp_socket(host, device):
    with host.entered():
        sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.bind((getattr(host, device), 0))
    sock.settimeout(30)
    return sock


def test_only_the_backhaul_loses_packets_and_rigs_are_apart():
    with Network("ab", loss=0.2) as network, Network("ab") as other:
        first, second = network.hosts.values()
        for device in ("backhaul", "control"):
            with udp_socket(first, device) as sender, udp_socket(second, device) as receiver:
                for _ in range(2000):
                    sender.sendto(b"", receiver.getsockname())
        came, dropped = second.packets()
        assert 1900 < came < 2100
        assert dropped / came == pytest.approx(0.2, abs=0.05)
        assert other.hosts["b"].packets()[1] == 0
        started = second.start("sleep", "600")
    assert started.poll() is not None
    assert not Path(f"/proc/{first.pid}").exists()


def test_the_backhaul_delays_packets_both_ways():
    with Network("ab", round_trip_ms=60) as network:
        first, second = (udp_socket(host, "backhaul") for host in network.hosts.values())
        with first, second:
            for sender, receiver in [(first, second), (second, first)] * 2:
                began = time.monotonic()
                sender.sendto(b"hello", receiver.getsockname())
                assert receiver.recv(9) == b"hello"
                assert time.monotonic() - began >= 0.029


def test_a_scenario_runs_over_the_backhaul(tmp_path):
    slow = ["slot=5ms", "report_every=50ms", "faults=[]"]
    plan = make_plan(load_scenario("paper", overrides=slow, duration="4s"))
    summary = run_on_rig(plan, tmp_path, loss=0.01, round_trip_ms=60)
    for link in summary["links"].values():
        assert link["round_trip_ms"]["p50"] >= 59
        assert link["asked_round_trip_ms"] == 0


def test_stations_get_through_when_the_kernel_loses_a_fifth_of_the_packets(tmp_path):
    slow = ["slot=5ms", "report_every=20ms", "faults=[]"]
    plan = make_plan(load_scenario("paper", overrides=slow, duration="15s"))
    summary = run_on_rig(plan, tmp_path, loss=0.2, round_trip_ms=10)
    assert summary["verdict"]["state"] != "cell_lost"
    for link in summary["links"].values():
        # On a single connection it is several seconds.
        assert link["staleness_slots"]["p95"] * plan.slot_s < 1.5
