"""One life of the root docker-compose.yml under Compose 1, from its build to its stop.

The fixture takes it through that life and keeps what was seen, so the tests run in any order.
"""

import json
from types import SimpleNamespace

import numpy as np
import pytest

from cellprice.record.reader import Record
from deploy.engine import Stack, run
from waiting import until

pytestmark = pytest.mark.docker

CELLS = ("s1", "s2", "s3")
REACH = """
import socket, sys
for address in sys.argv[1:]:
    host, port = address.split(":")
    with socket.socket() as sock:
        sock.settimeout(1)
        try:
            sock.connect((host, int(port)))
            print(address)
        except OSError:
            pass
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    seen = SimpleNamespace()
    with Stack(major=1, CELLPRICE_SLOWER=2) as stack:
        stack.await_run()
        seen.url, seen.proxy_url = stack.url, stack.proxy_url
        stack.await_run(seconds=20)
        seen.undisturbed = stack.get("/api/summary")

        stack.cellprice("fault", "add", "latency", "50ms")
        seen.delayed_from_s = stack.get("/api/faults")[-1]["start_s"]
        stack.await_run(seconds=seen.delayed_from_s + 5)
        seen.report = stack.cellprice("report", "--out", "-")

        seen.running = inspect(stack)
        seen.users = {name: users_in(each) for name, each in seen.running.items()}
        seen.log = stack.compose("logs", "console")
        (network,) = seen.running["mbs"]["NetworkSettings"]["Networks"].values()
        seen.macro = ["mbs:8000", f"{network['IPAddress']}:8000"]
        seen.proxy_reached = reached(seen.running["proxy"], *seen.macro)
        seen.cell_reached = reached(seen.running["s1"], "proxy:8474", *seen.macro)
        seen.health = until(lambda: checked_health(stack), poll_s=1)

        seen.last_state = stack.get("/state")
        stack.compose("stop")
        seen.stopped = inspect(stack)
        seen.record = tmp_path_factory.mktemp("record")
        kept = f"{seen.stopped['console']['Id']}:{seen.last_state['folder']}/."
        run("docker", "cp", kept, seen.record)
    return seen


def inspect(stack):
    ids = stack.containers()
    return dict(zip(ids, json.loads(run("docker", "inspect", *ids.values())), strict=True))


def users_in(container):
    _, *processes = run("docker", "top", container["Id"], "-o", "uid,pid,args").splitlines()
    return {line.split()[0] for line in processes if "-m cellprice." in line}


def reached(container, *addresses):
    return run("docker", "exec", container["Id"], "python", "-c", REACH, *addresses).split()


def checked_health(stack):
    """The containers' states of health, once the engine has checked them all."""
    states = {each["State"]["Health"]["Status"] for each in inspect(stack).values()}
    return "starting" not in states and states


def test_each_service_has_a_container_without_privileges(seen):
    assert seen.users == {name: {"10001"} for name in ("console", "proxy", "mbs", *CELLS)}
    for container in seen.running.values():
        assert container["HostConfig"]["ReadonlyRootfs"]
        assert not any("docker.sock" in mount["Source"] for mount in container["Mounts"])


def test_ports_are_published_on_loopback_only(seen):
    published = {
        f"http://{binding['HostIp']}:{binding['HostPort']}"
        for container in seen.running.values()
        for bindings in container["NetworkSettings"]["Ports"].values()
        for binding in bindings or ()
    }
    assert published == {seen.url, seen.proxy_url}
    assert f"Dashboard: {seen.url}" in seen.log


def test_a_cell_reaches_the_proxy_but_not_the_macro_station(seen):
    assert seen.proxy_reached == seen.macro
    assert seen.cell_reached == ["proxy:8474"]


def test_every_container_becomes_healthy(seen):
    assert seen.health == {"healthy"}


def test_the_network_converges(seen):
    summary = seen.undisturbed
    assert summary["optimum"]["revenue"] == pytest.approx(2.307481, abs=1e-5)
    # Over 10,000 slots, chance moves a load by 1.5% and revenue by less.
    assert summary["steady"]["revenue_ratio"] == pytest.approx(1, abs=0.05)
    assert max(summary["steady"]["interference_ratio"].values()) <= 1.075


def test_the_measured_round_trip_follows_added_latency(seen):
    start_s = seen.delayed_from_s
    with Record(seen.record) as record:
        before, after = (
            record.read(record.grid(*span, 1000)).of("down_round_trip_ms", CELLS)
            for span in ((1, start_s), (start_s + 1, start_s + 4))
        )
    # A busy machine only adds delay, so the lower quartile is steadier than the median.
    rise_ms = np.nanquantile(after, 0.25, axis=0) - np.nanquantile(before, 0.25, axis=0)
    assert rise_ms == pytest.approx(100, abs=10)


def test_one_line_prints_the_summary_and_saves_the_report(seen):
    page = seen.report.stdout
    assert page.lower().startswith("<!doctype html>")
    assert page.rstrip().endswith("</html>")
    assert "latency 50ms" in page
    assert "optimum 2.3075" in seen.report.stderr


def test_a_stop_is_clean_and_the_volume_keeps_the_record(seen):
    # Docker kills what outlasts its grace period, which gives another status.
    assert {each["State"]["ExitCode"] for each in seen.stopped.values()} == {0}
    assert {each["RestartCount"] for each in seen.stopped.values()} == {0}
    with Record(seen.record) as record:
        assert record.ended
        assert record.length_s >= seen.last_state["time_s"]
