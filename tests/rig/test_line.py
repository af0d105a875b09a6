"""Lines that are narrow, long, cut or behind a reverse proxy."""

import statistics
from pathlib import Path

import numpy as np
import pytest

from cellprice.record.reader import Record
from rig.hosts import require_rig
from rig.machines import CELLS, Machines
from rig.reverse_proxies import start_in_front
from waiting import until

pytestmark = pytest.mark.rig

DOWN_S = 38


@pytest.fixture(autouse=True)
def rig():
    require_rig()


def wait_for(machines, seconds):
    """Of the run's time. Gives the states that the console had meanwhile."""
    states = [machines.state()]
    end_s = states[0]["time_s"] + seconds
    until(lambda: states.append(machines.state()) or states[-1]["time_s"] > end_s, 2 * seconds + 60)
    return states


def read(machines, take):
    with Record(Path(machines.state()["folder"])) as record:
        return take(record)


def test_telemetry_catches_up_after_a_narrow_line_was_down_and_the_loop_goes_on(tmp_path):
    with Machines(tmp_path) as machines:
        machines.edge.narrow(384)
        for name in ("proxy", "console", "mbs", *CELLS):
            machines.start(name)
        machines.await_links()
        machines.network.lose(1)
        wait_for(machines, DOWN_S)
        assert "or its own line is down" in machines.get("/api/verdict").json()["headline"]
        machines.network.lose(0)

        until(lambda: read(machines, lambda record: len(record.owed_from_s) == len(CELLS)))
        until(lambda: machines.get("/api/verdict").json()["state"] != "cell_lost")
        assert read(machines, lambda record: record.owed_from_s)  # the newest came first
        back_s = machines.state()["time_s"]
        until(lambda: not read(machines, lambda record: record.owed_from_s), 120, poll_s=0.5)

        def check(record):
            assert [gap for cell in CELLS for gap in record.gaps(cell) if gap[0] > 3] == []
            samples = record.read(record.grid(back_s, record.length_s, 500))
            assert np.nanmedian(samples.of("down_round_trip_ms", CELLS), axis=0).max() < 200
            assert np.nanmax(samples.of("up_silent_s", CELLS)) < record.plan.silence_bound_s

        read(machines, check)


def test_a_cell_on_a_long_line_is_never_silent_and_closed_connections_leave_no_traceback(tmp_path):
    with Machines(tmp_path, round_trip_ms=520) as machines:
        machines.start("proxy")
        machines.start("console", "--stations=cells")
        for name in ("mbs", "cells"):
            machines.start(name)
        machines.await_links()
        states = {state["stations"]["cells"]["state"] for state in wait_for(machines, 6)}
        assert states == {"running"}
        for name in ("proxy", "console"):
            machines.kill(name)
        machines.start("proxy")
        machines.start("console", "--stations=cells")
        machines.await_links()
        until(lambda: not machines.state()["waiting_for"])


def test_reverse_proxies_are_named_with_their_defaults_and_work_with_the_manuals_settings(tmp_path):
    def round_trip_ms():
        def of_s1():
            links = machines.get("/state", port=8001, host=machines.edge.backhaul).json()["links"]
            return links["s1"]["round_trip_ms"]

        machines.await_links("127.0.0.1")
        return statistics.median(wait_for(machines, 0.1) and until(of_s1) for _ in range(15))

    def restart(program, **settings):
        for name in {"nginx", "haproxy"} & machines.processes.keys():
            machines.kill(name)
        start_in_front(machines, program, **settings)
        until(lambda: machines.get("/state").is_success)

    with Machines(tmp_path, tls=False) as machines:
        local, public = "--host=127.0.0.1", {"CELLPRICE_PUBLIC_URL": machines.url}
        machines.start("proxy", local)
        options = "--proxy=http://127.0.0.1:8474", "--stations=cells"
        machines.start("console", local, *options, **public)
        machines.start("mbs", local, "--console=http://127.0.0.1:8470")
        machines.start("cells", f"--host={machines.edge.backhaul}", "--port=8001")

        restart("nginx", without=("proxy_http_version", "buffering", "client_max_body_size"))
        until(lambda: "a reverse proxy that buffers" in " ".join(machines.state()["problems"]))
        assert "a reverse proxy that buffers" in machines.log("cells")
        event = {"type": "margin", "margin_db": -3.0}
        assert machines.post("/api/events", event, origin=machines.url).status_code == 201
        assert machines.post("/api/events", event, origin="http://site.test").status_code == 403

        for program in ("nginx", "haproxy"):
            restart(program)
            assert round_trip_ms() < 50
        assert machines.state()["problems"] == []
        restart("haproxy", without=("http-no-delay",))
        assert round_trip_ms() > 50
