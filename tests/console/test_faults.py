"""Faults between the console and a real proxy."""

import pytest

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.console.faults import RunFaults
from console.bench import Bench
from waiting import until


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("bench"), "--until-stopped") as bench:
        bench.run = bench.begin()
        yield bench


@pytest.fixture
def bench(started):
    yield started
    started.api.delete("/api/faults").raise_for_status()
    assert [started.toxics(link) for link in ("s1", "s2", "s3")] == [{}] * 3


def unended(bench):
    return [fault for fault in bench.faults() if fault["status"] != "ended"]


def test_late_word_of_a_brief_faults_toxic_makes_no_second_fault():
    brief = 'faults=[{type="latency", latency="1ms", at="2s", duration="0.05s"}]'
    faults = RunFaults(make_plan(load_scenario("paper", overrides=[brief])), [], lambda *_: None)
    faults.schedule()
    toxic = {"type": "latency", "stream": "downstream", "toxicity": 1, "attributes": {"latency": 1}}
    faults.toxic_started("s3", toxic | {"name": "fault-1-down"}, 2.5)
    faults.toxic_ended("s3", "fault-1-down", 2.6)
    assert [(each.start_s, each.end_s) for each in faults.entries.values()] == [(2, 2.05)]
    faults.toxic_started("s3", toxic | {"name": "theirs"}, 2.5)
    assert [each.source for each in faults.entries.values()] == ["scenario", "proxy"]


def test_a_fault_reaches_only_its_link_and_direction(bench):
    fault = bench.add(type="latency", latency="80ms", cells=["s2"], direction="up")
    ((name, toxic),) = bench.toxics("s2").items()
    assert (name, toxic["stream"]) == (f"fault-{fault['id']}-up", "upstream")
    assert toxic["attributes"]["latency"] == 80
    assert bench.toxics("s1") == {}
    assert fault["command"] == "cellprice fault add latency 80ms --cell s2 --direction up"


def test_clearing_one_cell_leaves_the_others_their_fault(bench):
    fault = bench.add(type="partition")
    (cleared,) = bench.api.delete("/api/faults", params={"cell": "s2"}).json()
    assert (cleared["links"], cleared["start_s"]) == (["s2"], fault["start_s"])
    assert [len(bench.toxics(link)) for link in ("s1", "s2", "s3")] == [2, 0, 2]
    assert [each["description"] for each in unended(bench)] == ["partition on s1, s3"]


def test_a_cancelled_fault_leaves_no_trace(bench):
    fault = bench.add(type="partition", at="1h")
    assert fault["status"] == "scheduled"
    bench.api.delete(f"/api/faults/{fault['id']}").raise_for_status()
    assert fault["id"] not in [each["id"] for each in bench.faults()]


def test_toxics_put_straight_on_the_proxy_are_faults_too(bench):
    bench.proxy.post("/proxies/s1/toxics", json={"type": "latency", "attributes": {"latency": 7}})
    bench.proxy.post("/proxies/s3", json={"enabled": False})
    until(lambda: len(unended(bench)) == 2)
    assert [(each["source"], each["description"]) for each in unended(bench)] == [
        ("proxy", "latency (latency=7 jitter=0) on s1, down only"),
        ("proxy", "disabled on s3"),
    ]
    bench.api.delete("/api/faults", params={"cell": "s3"})
    assert bench.proxy.get("/proxies/s3").json()["enabled"]
    bench.proxy.delete("/proxies/s1/toxics/latency_downstream")
    until(lambda: not unended(bench))


def test_a_reset_of_the_proxy_ends_the_consoles_faults(bench):
    bench.add(type="loss", probability=0.5)
    bench.proxy.post("/reset")
    until(lambda: not unended(bench))
    assert bench.toxics("s1") == {}


def test_a_listener_that_moves_keeps_its_links_and_faults(bench):
    bench.add(type="partition")
    dial = bench.check_in("s1", bench.run)["standing"]["links"]
    bench.check_in("mbs", bench.run, incarnation=2, address=bench.other_address)
    until(lambda: bench.proxy.get("/proxies/s3").json()["upstream"] == bench.other_address)
    assert dial == {"s1": bench.proxy.get("/proxies/s1").json()["listen"]}
    assert len(bench.toxics("s1")) == 2


def test_node_faults_and_events_reach_their_stations(bench):
    revision = bench.check_in("s1", bench.run)["standing"]["revision"]
    bench.add(type="clock", speed=0.5, cells=["s2"])
    assert bench.check_in("s1", bench.run, revision=revision)["standing"] is None
    (order,) = bench.check_in("s2", bench.run)["standing"]["faults"]
    assert (order["type"], order["speed"], order["end_s"]) == ("clock", 0.5, None)
    added = bench.api.post("/api/events", json={"type": "margin", "margin_db": 1.0}).json()
    assert bench.check_in("s1", bench.run)["standing"]["events"] == [added["event"]]


@pytest.mark.parametrize(
    ("path", "body", "cause"),
    [
        ("faults", {"type": "partition", "cells": ["s22"]}, "did you mean 's2'"),
        ("faults", {"type": "latency", "latency": 80}, "not a duration"),
        ("faults", {"type": "trace", "file": "console.log"}, "reads no file"),
        (
            "faults",
            {"type": "latency", "latency": "0ms", "jitter": "5ms", "distribution": "pareto"},
            "needs a latency above 0",
        ),
        ("events", {"type": "margin", "user": "nobody", "margin_db": 0}, "unknown user"),
        ("events", {"type": "margin", "margin_db": -200}, "no allowed price"),
        ("runs", {"method": "plugin.py:Method"}, "unknown method"),
    ],
)
def test_a_bad_request_changes_nothing(bench, path, body, cause):
    before = len(bench.faults())
    response = bench.api.post(f"/api/{path}", json=body)
    assert (response.status_code, cause in response.text) == (400, True), response.text
    assert (len(bench.faults()), bench.state()["run"]) == (before, bench.run)


def test_clearing_what_is_not_there_says_so(bench):
    assert bench.api.delete("/api/faults/999").status_code == 404
    assert "unknown cell" in bench.api.delete("/api/faults", params={"cell": "s9"}).text


@pytest.mark.slow
def test_a_schedule_longer_than_the_proxy_holds_is_placed_as_room_frees(make_bench):
    faults = ",".join(f'{{type="partition",at="{100 + n}s",duration="1s"}}' for n in range(70))
    bench = make_bench("--until-stopped", f"--set=faults=[{faults}]")
    bench.begin()
    assert "fault-1-up" in bench.toxics("s1")
    assert "fault-49-up" not in bench.toxics("s1")
    bench.api.delete("/api/faults/1")
    until(lambda: "fault-49-up" in bench.toxics("s1"))


@pytest.mark.slow
def test_faults_added_before_the_start_cannot_stop_the_console(make_bench):
    bench = make_bench("--until-stopped")
    until(
        lambda: (
            bench.check_in("mbs", None, phase="starting")
            and "s2" in bench.proxy.get("/proxies").json()
        )
    )
    skewed = {"type": "latency", "latency": "0ms", "jitter": "5ms", "distribution": "pareto"}
    assert bench.api.post("/api/faults", json=skewed).status_code == 400
    series = {"times_ms": list(range(200_000)), "delays_ms": [1.234567890123456] * 200_000}
    for _ in range(2):  # together they are too large for one request to the proxy
        bench.add(type="trace", series=series, cells=["s1"])
    bench.add(type="partition", at="8760h", cells=["s3"])
    bench.begin()
    assert [len(bench.toxics(link)) for link in ("s1", "s2", "s3")] == [4, 0, 2]
