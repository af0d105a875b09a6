"""Starts, ends and restarts."""

import time

import pytest

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.console import run_folders
from cellprice.console.plans import on_stations
from cellprice.errors import InputError
from console.bench import STATIONS
from waiting import until

pytestmark = pytest.mark.slow

STARTING_FAULT = '--set=faults=[{type="latency",latency="9ms"},{type="partition",at="1h"}]'


def test_the_clock_waits_for_every_station_the_proxy_and_the_faults(make_bench):
    bench = make_bench(STARTING_FAULT)
    run = bench.state()["run"]
    for name in STATIONS[:-1]:
        assert bench.check_in(name, run)["time_s"] is None
    until(lambda: bench.check_in("mbs", run)["waiting_for"][-1:] == ["s3"])
    assert bench.api.get("/api/summary").status_code == 409
    bench.kill("proxy")
    until(lambda: all(each["waiting_for"] == ["proxy"] for each in bench.roll_call(run)))
    assert bench.state()["phase"] == "waiting"
    bench.start("proxy")
    until(lambda: all(each["time_s"] is not None for each in bench.roll_call(run)))
    assert len(bench.toxics("s3")) == 4
    assert bench.check_in("spare", None)["time_s"] is None


def test_a_run_starts_without_a_missing_station_and_names_it(make_bench):
    bench = make_bench()
    bench.begin(STATIONS[:-1])
    assert "s3" in bench.state()["waiting_for"]
    assert "started without s3" in bench.log()


def test_after_kill_9_the_console_resumes_run_clock_and_faults(make_bench):
    bench = make_bench("--until-stopped", STARTING_FAULT)
    run = bench.begin()
    bench.api.post("/api/events", json={"type": "leave", "cell": "s1"})
    bench.add(type="loss", probability=0.1, cells=["s2"])
    faults, toxics = bench.faults(), bench.toxics("s2")
    orders, then = bench.check_in("s2", run), time.monotonic()
    bench.kill("console")
    bench.proxy.post("/proxies/s1/toxics", json={"type": "partition"})
    bench.start("console")
    until(lambda: len(bench.faults()) == 4)
    gone_s, again = time.monotonic() - then, bench.check_in("s2", run)
    assert again["time_s"] >= orders["time_s"] + gone_s - 0.01
    assert (again["run"], again["standing"]) == (run, orders["standing"])
    assert (bench.faults()[:3], bench.toxics("s2")) == (faults, toxics)


def test_a_proxy_that_lost_its_state_gets_its_links_and_faults_back(make_bench):
    bench = make_bench("--until-stopped", STARTING_FAULT)
    run = bench.begin()
    bench.proxy.post("/proxies/s1/toxics", json={"type": "partition"})
    until(lambda: len(bench.faults()) == 3)
    bench.kill("proxy")
    assert bench.api.post("/api/faults", json={"type": "partition"}).status_code == 503
    assert bench.api.delete("/api/faults").status_code == 503
    bench.start("proxy")
    until(lambda: len(bench.toxics("s1")) == 4)
    assert [fault["status"] for fault in bench.faults()] == ["active", "scheduled", "ended"]
    assert bench.toxics("s1")["fault-2-up"]["start_after"] < 3.6e6
    listen = bench.proxy.get("/proxies/s1").json()["listen"]
    assert bench.check_in("s1", run)["standing"]["links"] == {"s1": listen}
    assert "the proxy restarted" in bench.log()


def test_after_a_clean_stop_the_first_station_decides(make_bench):
    bench = make_bench("--until-stopped")
    run = bench.begin()
    bench.stop()
    bench.start("console")
    assert bench.state()["phase"] == "waiting"
    assert bench.check_in("s1", run, phase="running")["run"] == run
    bench.stop()
    bench.start("console")
    second = bench.begin()
    bench.kill("console")
    bench.options.append("--set=seed=7")
    bench.start("console")
    assert len({run, second, bench.check_in("s1", second)["run"]}) == 3
    assert len(run_folders.numbered_runs(bench.runs)) == 3


def test_a_new_run_drops_added_faults_and_is_the_one_resumed(make_bench, tmp_path):
    bench = make_bench("--until-stopped", STARTING_FAULT, out=tmp_path / "out")
    first = bench.begin()
    bench.add(type="partition")
    bench.proxy.post("/proxies/s2/toxics", json={"type": "duplicate"})
    state = bench.api.post("/api/runs", json={"method": "robust"}).json()
    assert (state["method"], state["folder"]) == ("robust", str(tmp_path / "out-2"))
    assert bench.api.get("/station/plan", params={"run": first}).status_code == 404
    plan = bench.api.get("/station/plan", params={"run": bench.begin()}).json()
    assert plan["spec"]["control"]["method"] == "robust"
    assert len(bench.toxics("s1")) == 4
    until(lambda: [(f["source"], f["start_s"]) for f in bench.faults()[2:]] == [("proxy", 0)])
    bench.kill("console")
    bench.start("console")
    assert bench.state()["run"] == state["run"]


def test_a_run_finishes_even_if_a_station_never_signs_off(make_bench):
    bench = make_bench("--set=duration=1s")
    bench.begin()
    until(lambda: bench.state()["phase"] == "finished")
    assert bench.state()["time_s"] == 1
    assert bench.api.post("/api/faults", json={"type": "partition"}).status_code == 409


def test_only_the_oldest_of_the_consoles_own_runs_are_pruned(tmp_path):
    names = ["0001-a", "0002-a", "0003-a", "0004-a", "mine"]
    for name in names:
        (tmp_path / name).mkdir()
        (tmp_path / name / run_folders.RECORD_FILE).write_bytes(bytes(100))
    for most_bytes, kept in ((300, names), (250, names[1:]), (0, names[2:])):
        run_folders.prune(tmp_path, most_bytes)
        assert sorted(folder.name for folder in tmp_path.iterdir()) == kept


def test_cells_are_shared_among_the_containers_that_exist():
    plan = make_plan(load_scenario("paper"))
    assert on_stations(plan, ["s1", "s2", "s3", "s4"]) == plan
    shared = on_stations(plan, ["a", "b"])
    assert shared.hosts() == {"mbs": "mbs", "s1": "a", "s2": "b", "s3": "b"}
    killing = make_plan(load_scenario("paper", overrides=['faults=[{type="kill",cells=["s2"]}]']))
    with pytest.raises(InputError, match="cellprice compose"):
        on_stations(killing, ["a", "b"])


def test_the_proxy_follows_each_runs_speed_also_after_restarts(make_bench):
    bench = make_bench("--until-stopped", "--slower=2.5")

    def proxy_is_at(slower):
        until(lambda: bench.proxy.get("/state").json()["slower"] == slower)

    proxy_is_at(2.5)
    assert bench.api.post("/api/runs", json={"slower": 0}).status_code == 400
    assert bench.api.post("/api/runs", json={"slower": 6}).json()["slower"] == 6
    assert bench.api.post("/api/runs", json={"method": "naive"}).json()["slower"] == 6
    for name in ("proxy", "console"):
        bench.kill(name)
    bench.start("proxy", "console")
    proxy_is_at(6)
