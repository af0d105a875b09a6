"""Runs that a mean of expected values would flatter, simulated with the stations' own code."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

import cellprice as library
from cellprice.building.network import make_network
from cellprice.control.base import Settings
from cellprice.control.cell import CellMachine
from cellprice.report.phases import MOST_ROWS, phase_table

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def simulated(tmp_path):
    def run(scenario, **keys):
        return library.run(scenario, simulate=True, out=tmp_path / "run", **keys)

    return run


@pytest.mark.slow
def test_an_early_breach_is_told_and_fails_the_limit_on_outage(cellprice, tmp_path):
    words = ["run", CASES / "early_breach.toml", "--simulate", "--out", tmp_path]
    told = cellprice(*words, "--max-interference=1.04", "--max-outage=0.05", status=1)
    assert told == "error: limits missed: the outage of m1 is 0.2667, above 0.05\n"
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["verdict"]["state"] == "recovered"
    assert (
        "m1 received up to 10.7 times its margin from 6 to 14 s" in summary["verdict"]["headline"]
    )
    phases = [(p["start_s"], p["end_s"], p["state"], p["recovery_s"]) for p in summary["phases"]]
    assert phases == [
        (0, 5, "holding", 0),
        (5, 6, "holding", 0),
        (6, 13, "cell_lost", None),
        (13, 30, "recovered", 1),
    ]
    assert summary["phases"][2]["outage_share"] == 1
    assert summary["phases"][2]["interference_ratio"] == pytest.approx(10, rel=0.1)
    with (tmp_path / "interference.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["time_s", "user", "interference", "margin"]
    loads = np.array([float(row["interference"]) / float(row["margin"]) for row in rows])
    windows, outage = loads.reshape(30, 20).mean(axis=1), summary["outage"]["users"]["m1"]
    assert (outage["share"], outage["longest_s"]) == ((windows > 1.25).mean(), 8)
    assert outage["peak"] == pytest.approx(windows.max())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flat_trace", "flat_trace_control"])
def test_a_constant_trace_hides_no_oscillation(simulated, name):
    summary = simulated(CASES / f"{name}.toml", duration=16).summary
    assert summary["verdict"]["state"] == summary["phases"][-1]["state"] == "oscillating"


@pytest.mark.slow
def test_a_frame_that_the_samples_always_meet_at_one_phase_is_seen_whole(simulated):
    summary = simulated(CASES / "frame_alias.toml", duration=16).summary
    for figures in (summary["steady"], summary["realised"]):
        assert figures["interference_ratio"] == pytest.approx({"m1": 1.02, "m2": 1.02}, abs=0.06)


def test_a_loud_start_counts_and_chance_is_not_blamed(simulated):
    summary = simulated(CASES / "layout_noise_margin.toml", duration=10).summary
    assert summary["realised"]["interference_ratio"]["m3"] == pytest.approx(3 * 17.1, rel=0.05)
    assert summary["verdict"]["state"] != "holding"
    assert "503.8 times their margins from 0 to 1 s" in summary["verdict"]["headline"]
    assert summary["outage"]["users"]["m2"]["chance_share"] == pytest.approx(0.26, abs=0.03)
    assert "sampling noise alone" in summary["verdict"]["headline"]


@pytest.mark.slow
def test_the_tiles_describe_the_time_after_a_late_fault(simulated):
    late = {"faults.+": {"type": "latency", "latency": "100ms", "at": "14s"}}
    run = simulated("paper", duration=20, overrides=late)
    judged = run.summary["judged"]
    assert (judged["start_s"], judged["end_s"]) == (17, 20)
    assert judged["round_trip_ms"] == pytest.approx(210, abs=3)
    assert run.summary["verdict"]["state"] in ("oscillating", "over_margin")
    page = (run.folder / "report.html").read_text()
    assert f"{judged['round_trip_ms']:.1f} ms" in page
    assert page.index("Phase by phase") < page.index("verdict describes, from 17 to 20 s")


def test_rare_reports_lose_no_cell(simulated):
    summary = simulated(
        "paper", method="naive", duration=9, overrides={"report_every": "5s"}
    ).summary
    assert "cell_lost" not in [each["state"] for each in (summary["verdict"], *summary["phases"])]


@pytest.mark.slow
def test_the_papers_run_holds_and_its_realised_figures_agree_with_the_expected(tmp_path):
    summaries = [
        run.summary for run in library.sweep("paper", seeds=20, simulate=True, out=tmp_path).runs
    ]
    assert sum(each["verdict"]["state"] == "holding" for each in summaries) >= 19
    for key, of in (("revenue_ratio", float), ("interference_ratio", lambda loads: loads["m1"])):
        errors = [
            of(each["realised"]["second_half"][key]) - of(each["steady"][key]) for each in summaries
        ]
        noise = 1.5 / np.sqrt(15_000)
        assert np.std(errors) < 1.5 * noise
        assert abs(np.mean(errors)) < 3 * noise / np.sqrt(20)
    for each in summaries:
        breached = any(user["share"] for user in each["outage"]["users"].values())
        assert breached == bool(re.search("received up to|in outage", each["verdict"]["headline"]))


def test_every_slot_is_metered_through_restarts_a_pause_and_a_new_margin(simulated):
    changes = {
        "faults": [
            {"type": "kill", "cells": ["s1"], "at": "2s", "duration": "1s"},
            {"type": "pause", "cells": ["s2"], "at": "4s", "duration": "1s"},
        ],
        "events": [{"type": "margin", "at": "500ms", "margin_db": 0.0}],
        "outage.window_slots": 500,
    }
    run = simulated("paper", method="naive", duration=6, overrides=changes)
    machine = CellMachine(
        make_network(library.load_scenario("paper")), ["s1", "s2"], Settings("naive"), 1, 1e-3
    )
    totals = [np.zeros(3)]
    for slot in range(6000):
        machine.step(slot)
        totals.append(machine.sample()["interference_total"])
    caused = np.diff(totals, axis=0)[:, :2]
    caused[1950:3000, 0] = caused[3950:4000, 1] = caused[4000:5000, 1] = 0
    table = run.table("interference")
    own = table["user"] == "m1"
    seconds = table["interference"][own].reshape(6, 20).mean(axis=1)
    assert seconds == pytest.approx(caused.sum(axis=1).reshape(6, 1000).mean(axis=1), rel=0.03)
    assert table["margin"][own][[9, 10]] == pytest.approx([10**-0.3, 1])
    assert run.summary["outage"]["windows"] == 12
    rates = run.summary["realised"]["rate"]
    assert rates["s3"] == pytest.approx(1.669, rel=0.03)  # E[log2(1 + h)] for a mean h of 3
    assert rates["s2"] == pytest.approx(2 * 1.669 * 5 / 6, rel=0.03)
    values = np.array(list(rates.values()))
    assert run.summary["realised"]["fairness"] == pytest.approx(
        values.sum() ** 2 / 3 / (values @ values)
    )


def test_moving_gains_are_judged_against_the_clairvoyant_optimum(simulated):
    trace = {"name": "t", "times_s": [0, 2], "factors": [1, 10**-0.3]}
    changes = {"traces": [trace], "cells.*.links.*.cross_trace": "t", "faults": []}
    summary = simulated("paper", method="naive", duration=4, overrides=changes).summary
    # Half the cross gain is the problem of twice the margin, at half the revenue.
    best = (2.307481 + 3.252060 * 10**-0.3) / 2
    assert summary["realised"]["optimum_revenue"] == pytest.approx(best, rel=1e-3)


@pytest.mark.slow
def test_hundreds_of_faults_leave_a_short_table_with_the_worst_in_it(simulated):
    faults = [
        {"type": "latency", "latency": "3ms", "at": f"{1000 + 50 * n}ms", "duration": "50ms"}
        for n in range(200)
    ]
    gain = [{"type": "gain", "at": "6s", "cross_gain": 30.0}]
    run = simulated("paper", duration=12, overrides={"faults": faults, "events": gain})
    phases = run.summary["phases"]
    assert len(phases) == 202
    assert [each["start_s"] for each in phases[1:]] == [each["end_s"] for each in phases[:-1]]
    table = phase_table(phases)
    assert len(table.rows) == MOST_ROWS
    assert f"{max(each['peak'] for each in phases):.2f}" in [row[6] for row in table.rows]
    assert table.footnote.startswith("190 milder phases")
    assert len(str(run).splitlines()) < 40
