"""Mistakes of a deployment are named in `status` and in the log of the machine that made them."""

import shutil
import socket
import sqlite3
from pathlib import Path

import pytest

from cellprice.console.run_folders import numbered_runs
from cellprice.record.reader import Record
from cellprice.service.sockets import listen, name_towards
from cellprice.wire.telemetry import SOFTWARE
from commands import cellprice
from ports import free_ports_in_a_row
from waiting import until

pytestmark = pytest.mark.slow

HALF = Path(__file__).parents[2] / "examples" / "half_each.py"
TWO_STATIONS = "--stations=cells"
AS_ANOTHER_RELEASE = (
    "import cellprice, runpy; cellprice.__version__ = '9.1';"
    "runpy.run_module('cellprice.scbs', run_name='__main__')"
)


def status(bench, exit_status):
    return cellprice("status", "--url", bench.url, status=exit_status)


def running(bench):
    return {each["state"] for each in bench.state()["stations"].values()} == {"running"}


def test_a_second_cell_of_one_name_is_kept_out_until_the_first_dies(centre):
    bench = centre("--until-stopped", TWO_STATIONS)
    for name in ("mbs", "cells"):
        bench.start_station(name)
    until(lambda: running(bench))
    first = bench.state()["stations"]["cells"]["incarnation"]
    bench.start_station("cells", label="twin")
    until(lambda: "two processes are named cells" in bench.problems())
    assert "Problem: two processes are named cells" in status(bench, 0)
    assert "two processes are named cells" in bench.log("twin")
    with Record(Path(bench.state()["folder"])) as record:
        assert [
            each.incarnation for each in record.sources.values() if each.station == "cells"
        ] == [first]
        assert record.notes(kind="restarted") == []
    bench.kill("cells")
    until(lambda: running(bench) and bench.state()["stations"]["cells"]["incarnation"] > first)
    assert bench.problems() == ""
    assert bench.log().count("the process of cells restarted") == 1


def test_twins_that_look_alike_do_not_take_turns(centre):
    bench = centre("--until-stopped")
    run = bench.begin()
    statuses = [bench.post_check_in("s1", run, incarnation=n).status_code for n in (2, 1, 2, 1)]
    assert statuses == [200, 409, 200, 409]


def test_an_older_copy_of_the_method_is_named_and_the_right_one_is_found_anywhere(centre, tmp_path):
    for place in ("centre", "edge", "other"):
        (tmp_path / place).mkdir()
        shutil.copy(HALF, tmp_path / place)
    own = tmp_path / "edge" / HALF.name
    own.write_text(HALF.read_text().replace("0.25", "0.5"))
    method = f"--method={tmp_path / 'centre' / HALF.name}:HALF"
    bench = centre("--until-stopped", TWO_STATIONS, method)
    shutil.rmtree(tmp_path / "centre")
    bench.start_station("cells", cwd=own.parent)
    error = until(lambda: bench.state()["stations"]["cells"]["error"])
    assert f"{own} is not the version that the run began with" in error
    assert error in bench.log("cells")
    assert error in status(bench, 1)
    bench.kill("cells")
    shutil.copy(HALF, own)
    bench.start_station("cells", cwd=own.parent)
    bench.start_station("mbs", cwd=tmp_path / "other")
    until(lambda: running(bench) and bench.state()["time_s"] > 1.5)
    assert bench.state()["stations"]["cells"]["error"] is None
    assert bench.api.get("/api/verdict").json()["state"] != "failed"


def test_stations_of_other_releases_and_of_unknown_names_are_named(centre):
    bench = centre()
    joining = "--name=s1", f"--console={bench.url}", "--port=0", "--state=s1"
    bench.start_program("s1", "-c", AS_ANOTHER_RELEASE, *joining)
    error = until(lambda: bench.state()["stations"]["s1"]["error"])
    assert f"runs cellprice 9.1, and the console {SOFTWARE}" in error
    assert error in bench.log("s1")

    raw = "ValidationError: 5 validation errors for Scenario\ncontrol.guard_rule"
    refused = bench.post_check_in("s2", bench.state()["run"], phase="starting", error=raw)
    assert (refused.status_code, "an earlier release" in refused.json()["error"]) == (400, True)
    assert bench.state()["stations"]["s2"]["error"] == refused.json()["error"]

    until(lambda: bench.check_in("s3", None) and "s3: this station runs an" in bench.problems())
    until(lambda: bench.check_in("s9", None) and "'s9' at 127.0.0.1 is no st" in bench.problems())


@pytest.mark.parametrize("ends", ["before", "meanwhile"])
def test_a_console_started_beside_the_cells_of_a_finished_run_starts_a_new_one(centre, ends):
    bench = centre("--set=duration=3s", TWO_STATIONS)
    for name in ("mbs", "cells"):
        bench.start_station(name)
    until(lambda: bench.state()["phase"] == ("finished" if ends == "before" else "running"))
    first = bench.state()["run"]
    bench.stop()
    port = bench.log("mbs").partition(" port ")[2].split()[0]
    until(lambda: bench.api.get(f"http://127.0.0.1:{port}/state").json()["phase"] == "finished")
    bench.start("console")
    until(lambda: (state := bench.state())["run"] != first and state["phase"] == "running")
    with Record(numbered_runs(bench.runs)[0]) as record:
        assert (record.run, record.length_s, record.gaps("cells")) == (first, 3, [])


def test_links_move_when_the_first_link_port_is_changed(centre):
    def ports():
        bench.check_in("mbs", bench.state()["run"])
        links = bench.check_in("cells", bench.state()["run"])["standing"]["links"]
        return [int(address.rpartition(":")[2]) for address in links.values()]

    bench = centre("--until-stopped", TWO_STATIONS)
    until(ports)
    first = free_ports_in_a_row(4)
    for port in (first, first + 1):
        bench.kill("console")
        bench.options.append(f"--first-link-port={port}")
        bench.start("console")
        until(lambda port=port: ports() == [port, port + 1, port + 2])


def test_a_station_that_the_proxy_cannot_reach_is_told_of_advertise(centre):
    bench = centre("--until-stopped", TWO_STATIONS)
    bench.start_station("mbs", "--advertise=127.0.0.2")
    bench.start_station("cells")
    until(lambda: "mbs runs, but the proxy cannot reach 127.0.0.2" in bench.problems())
    until(lambda: "--advertise" in bench.log("mbs"))
    assert "cells: link s1 through" in bench.problems()


def test_a_name_that_leads_to_loopback_is_named(monkeypatch, caplog):
    bind = socket.socket.bind
    monkeypatch.setattr(socket.socket, "bind", lambda sock, _: bind(sock, ("127.0.1.1", 0)))
    listen("edge-7", 0).close()
    assert "edge-7 is 127.0.1.1 here (see /etc/hosts), which no other machine" in caplog.text
    assert name_towards("http://localhost:1") == "localhost"


def test_a_station_whose_check_ins_fail_at_the_console_has_failed_and_is_not_lost(centre):
    bench = centre("--until-stopped")
    run = bench.begin()
    batch = {"incarnation": 1, "seq": 0, "columns": {"slots": ["s1"]}, "times_s": [0.0]}
    with sqlite3.connect(Path(bench.state()["folder"]) / "run.sqlite") as database:
        database.execute("INSERT INTO sources VALUES (NULL, 's1', 1, 'no JSON')")
    database.close()
    for _ in range(3):
        answer = bench.post_check_in("s1", run, phase="running", batches=[batch | {"rows": [[1]]}])
        assert answer.status_code == 500
    assert "cannot take its check-ins: JSONDecodeError" in answer.json()["error"]
    assert bench.state()["stations"]["s1"]["error"] == answer.json()["error"]
    with sqlite3.connect(Path(bench.state()["folder"]) / "run.sqlite") as database:
        database.execute("DELETE FROM sources WHERE station = 's1'")
    database.close()
    until(lambda: bench.api.get("/api/verdict").json()["state"] == "failed")
    assert "The run failed in s1" in status(bench, 1)
    bench.kill("console")
    (bench.folder / "console.log").unlink()  # a fault of ours is logged with its traceback
