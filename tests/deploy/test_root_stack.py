"""One life of the root docker-compose.yml under Compose 1, from its build to its stop.

The tests share the stack and run in order: the later ones add latency and stop it.
"""

import json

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
def stack():
    with Stack(major=1) as stack:
        stack.await_run()
        yield stack


def inspect(stack):
    ids = stack.containers()
    return dict(zip(ids, json.loads(run("docker", "inspect", *ids.values())), strict=True))


def test_each_service_has_a_container_without_privileges(stack):
    containers = inspect(stack)
    assert set(containers) == {"console", "proxy", "mbs", *CELLS}
    for container in containers.values():
        _, *processes = run("docker", "top", container["Id"], "-o", "uid,pid,args").splitlines()
        assert {line.split()[0] for line in processes if "-m cellprice." in line} == {"10001"}
        assert container["HostConfig"]["ReadonlyRootfs"]
        assert not any("docker.sock" in mount["Source"] for mount in container["Mounts"])


def test_ports_are_published_on_loopback_only(stack):
    published = {
        f"http://{binding['HostIp']}:{binding['HostPort']}"
        for container in inspect(stack).values()
        for bindings in container["NetworkSettings"]["Ports"].values()
        for binding in bindings or ()
    }
    assert published == {stack.url, stack.proxy_url}
    assert f"Dashboard: {stack.url}" in stack.compose("logs", "console")


def test_a_cell_reaches_the_proxy_but_not_the_macro_station(stack):
    containers = inspect(stack)
    (network,) = containers["mbs"]["NetworkSettings"]["Networks"].values()
    macro = ["mbs:8000", f"{network['IPAddress']}:8000"]

    def reached(service, *addresses):
        probe = ("docker", "exec", containers[service]["Id"], "python", "-c", REACH)
        return run(*probe, *addresses).split()

    assert reached("proxy", *macro) == macro
    assert reached("s1", "proxy:8474", *macro) == ["proxy:8474"]


def test_every_container_becomes_healthy(stack):
    until(lambda: {c["State"]["Health"]["Status"] for c in inspect(stack).values()} == {"healthy"})


def test_the_network_converges(stack):
    stack.await_run(seconds=20)
    summary = stack.get("/api/summary")
    assert summary["optimum"]["revenue"] == pytest.approx(2.307481, abs=1e-5)
    # Over 10,000 slots, chance moves a load by 1.5% and revenue by less.
    assert summary["steady"]["revenue_ratio"] == pytest.approx(1, abs=0.05)
    assert max(summary["steady"]["interference_ratio"].values()) <= 1.075


def test_the_measured_round_trip_follows_added_latency(stack, tmp_path):
    stack.cellprice("fault", "add", "latency", "50ms")
    start_s = stack.get("/api/faults")[-1]["start_s"]
    folder = stack.await_run(seconds=start_s + 5)["folder"]
    console = stack.containers()["console"]
    run("docker", "pause", console)
    run("docker", "cp", f"{console}:{folder}/.", tmp_path)
    run("docker", "unpause", console)
    with Record(tmp_path) as record:
        before, after = (
            record.read(record.grid(*span, 1000)).of("down_round_trip_ms", CELLS)
            for span in ((1, start_s), (start_s + 1, start_s + 4))
        )
    # A busy machine only adds delay, so the lower quartile is steadier than the median.
    rise_ms = np.nanquantile(after, 0.25, axis=0) - np.nanquantile(before, 0.25, axis=0)
    assert rise_ms == pytest.approx(100, abs=10)


def test_one_line_prints_the_summary_and_saves_the_report(stack):
    done = stack.cellprice("report", "--out", "-")
    page = done.stdout
    assert page.lower().startswith("<!doctype html>")
    assert page.rstrip().endswith("</html>")
    assert "latency 50ms" in page
    assert "optimum 2.3075" in done.stderr


def test_a_stop_is_clean_and_the_volume_keeps_the_record(stack, tmp_path):
    state = stack.get("/state")
    stack.compose("stop")
    # Docker kills what outlasts its grace period, which gives another status.
    assert {each["State"]["ExitCode"] for each in inspect(stack).values()} == {0}
    assert {each["RestartCount"] for each in inspect(stack).values()} == {0}
    run("docker", "cp", f"{stack.containers()['console']}:{state['folder']}/.", tmp_path)
    with Record(tmp_path) as record:
        assert record.ended
        assert record.length_s >= state["time_s"]
