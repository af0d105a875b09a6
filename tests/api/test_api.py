"""The functions of ``cellprice``, as a notebook or a script uses them."""

import json
import re
import subprocess
import sys
from html import unescape
from pathlib import Path

import numpy as np
import pytest

import cellprice
from clients import get
from commands import processes_using
from waiting import until

ROOT = Path(__file__).parents[2]
SLOW = {"slot": "10ms", "report_every": "100ms", "hosts": 1}


def test_importing_it_loads_nothing_heavy():
    code = "import sys, cellprice; print({'numpy', 'pydantic', 'httpx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    assert all(getattr(cellprice, name) for name in cellprice.__all__)


def test_overrides_take_the_keys_of_set_and_the_values_of_python():
    fault = {"type": "loss", "probability": np.float64(0.2), "cells": ("s1",)}
    changes = {"users.*.margin_db": np.int64(4), "control.step": "0.02", "faults.+": fault}
    scenario = cellprice.load_scenario("paper", changes)
    assert [user.margin_db for user in scenario.users] == [4, 4]
    assert (scenario.control.step, scenario.faults[1].cells) == (0.02, ["s1"])
    assert cellprice.load_scenario("paper").users[0].margin_db == -3


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (lambda: cellprice.load_scenario("papr"), "did you mean 'paper'"),
        (lambda: cellprice.load_scenario("paper", ["seed=2"]), "must be a dict"),
        (lambda: cellprice.run({"name": "x"}), "not dict"),
        (lambda: cellprice.run("paper", duration=-1), "duration: .* negative"),
        (lambda: cellprice.run("field", simulate=True), "only pricing"),
        (lambda: cellprice.sweep("paper", {"delay": "5ms"}), "a list of values"),
        (lambda: cellprice.sweep("paper", {"delay": [5]}), "unit"),
        (lambda: cellprice.sweep("paper", seeds=0), "at least 1"),
        (lambda: cellprice.open_run("nowhere"), "no run.sqlite"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(call, told, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cellprice.InputError, match=told):
        call()
    assert list(tmp_path.iterdir()) == []


def test_a_loaded_scenario_reads_a_file_again_only_when_its_entry_changes(tmp_path):
    for name, delay in (("a.csv", 10), ("b.csv", 40)):
        (tmp_path / name).write_text(f"time_s,rtt_ms\n0,{delay}\n1,{delay}\n")
    scenario = cellprice.load_scenario(
        "paper", {"faults": [{"type": "trace", "file": tmp_path / "a.csv"}]}
    )
    (tmp_path / "a.csv").unlink()
    for name, changes, trip_ms in (("x", {}, 10), ("y", {"faults.0.file": tmp_path / "b.csv"}, 40)):
        run = cellprice.run(
            scenario, duration=0.5, overrides=changes, simulate=True, out=tmp_path / name
        )
        assert run.summary["links"]["s1"]["round_trip_ms"]["p50"] == pytest.approx(trip_ms)


@pytest.mark.slow
async def test_a_run_inside_a_running_event_loop_gives_its_summary_tables_and_page(tmp_path):
    scenario = cellprice.load_scenario("paper", SLOW)
    run = cellprice.run(scenario, method="robust", duration=2, seed=np.int64(7), out=str(tmp_path))
    assert processes_using(tmp_path) == []
    assert (run.summary["method"], run.summary["seed"]) == ("robust", 7)
    stored = json.loads((tmp_path / "summary.json").read_text())
    assert run.summary == stored == cellprice.open_run(tmp_path / "run.sqlite").summary
    for name, columns in {
        "prices": ["cell", "user", "price"],
        "interference": ["user", "interference", "margin"],
        "multipliers": ["user", "multiplier"],
        "links": ["link", "round_trip_ms", "asked_round_trip_ms", "staleness_slots"],
    }.items():
        table = run.table(name)
        assert list(table) == ["time_s", *columns]
        assert len({len(values) for values in table.values()}) == 1
        assert table["time_s"][-1] == 2
    with pytest.raises(cellprice.InputError, match="did you mean 'prices'"):
        run.table("price")
    shown = unescape(run._repr_html_())
    assert shown.count(run.summary["verdict"]["headline"]) == 2
    assert "<h3>Interference</h3>" in shown


@pytest.mark.slow
def test_a_fault_lasts_as_long_as_its_block(tmp_path):
    with cellprice.start("paper", overrides=SLOW | {"faults": []}, out=tmp_path, port=0) as network:
        network.wait(1)
        with network.add_fault("latency", latency="200ms", cells=["s2"]):
            network.wait(2)
        cellprice.connect(network.url).add_event("margin", user="m1", margin_db=0)
        until(lambda: len(network.verdict()["phases"]) == 4)
        network.wait(1.1)
        metrics = get(f"{network.url}/metrics").text
    assert len(re.findall(r"^cellprice_verdict{state=\S+} 1.0$", metrics, re.M)) == 1
    assert re.search(r'^cellprice_user_load{user="m2"} \d', metrics, re.M)
    assert re.search(r"^cellprice_revenue \d", metrics, re.M)
    phases = network.result.summary["phases"]
    assert [each["cause"] for each in phases] == [
        "start-up",
        "latency 200ms on s2",
        "end of latency 200ms on s2",
        "margin 0 dB for m1",
    ]
    assert phases[1]["round_trip_ms"] >= 400 > phases[3]["round_trip_ms"]


@pytest.mark.slow
def test_an_exception_in_the_block_leaves_no_process(tmp_path):
    with (
        pytest.raises(cellprice.InputError, match="unknown cell 's9'"),
        cellprice.start("paper", overrides=SLOW, out=tmp_path, port=0) as network,
    ):
        assert processes_using(tmp_path)
        network.add_fault("partition", cells=["s9"])
    assert processes_using(tmp_path) == []


@pytest.mark.slow
def test_the_example_sweeps_the_delay_and_plots_it(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples/delay_sweep.py"], cwd=tmp_path, check=True)
    assert (tmp_path / "delay.png").read_bytes().startswith(b"\x89PNG")
    (points,) = tmp_path.glob("runs/*/points.csv")
    assert len(points.read_text().splitlines()) == 7


def test_seeds_simulated_together_give_what_each_gives_alone(tmp_path):
    keys = {"duration": 1, "simulate": True}
    sweep = cellprice.sweep(
        "driving", {"control.step": np.array([0.01])}, seeds=2, jobs=1, out=tmp_path / "a", **keys
    )
    alone = cellprice.run("driving", seed=2, out=tmp_path / "b", **keys)
    assert sweep.runs[1].summary["realised"] == alone.summary["realised"]
    assert sweep.table("runs")["seed"].tolist() == [1, 2]
    assert "simulated" in str(sweep)
    assert repr(sweep) == "<Sweep a: 2 runs>"
    assert "<iframe" in sweep._repr_html_()
    with pytest.raises(cellprice.InputError, match="unknown table 'run'"):
        sweep.table("run")
