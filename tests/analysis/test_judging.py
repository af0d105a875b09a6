"""Summaries and verdicts of runs whose prices are chosen, so that the answers are known."""

import csv
import json
import math

import pytest

from cellprice.analysis.summary import summarize
from cellprice.console.dashboard.view import view_charts, view_state
from cellprice.record.reader import Record
from cellprice.record.store import RecordWriter
from cellprice.report.results import write_results
from made_records import BEST_PRICE, BEST_REVENUE, make_record, paper_plan


def summary_of(folder):
    with Record(folder) as record:
        return summarize(record)


def test_the_optimal_prices_earn_the_optimum_at_the_margin(tmp_path):
    summary = summary_of(make_record(tmp_path))
    assert summary["optimum"]["revenue"] == pytest.approx(BEST_REVENUE, abs=1e-6)
    steady = summary["steady"]
    assert steady["revenue_ratio"] == pytest.approx(1, abs=1e-5)
    assert steady["interference_ratio"] == pytest.approx({"m1": 1, "m2": 1}, abs=1e-5)
    assert steady["sinr_db"]["m1"] == pytest.approx(28.7, abs=0.05)
    assert steady["rms_error"] < 1e-5
    assert summary["links"]["s2"]["round_trip_ms"]["p50"] == 12
    assert (summary["settled_s"], summary["late_slots_share"]) == (0, 0)


@pytest.mark.parametrize(
    ("state", "price", "keys"),
    [
        ("holding", lambda t: BEST_PRICE if t > 14 else 10.0, {}),
        ("recovered", lambda t: 1.0 if 7 < t < 9 else BEST_PRICE, {}),
        ("over_margin", lambda t: 1.5 if t > 29 else BEST_PRICE, {}),
        ("over_margin", lambda t: 2.0, {}),
        ("below_optimum", lambda t: 6.0, {}),
        ("oscillating", lambda t: BEST_PRICE + math.sin(4 * t), {}),
        ("converging", lambda t: BEST_PRICE + 9 * math.exp(-t / 8), {}),
        ("holding", lambda t: BEST_PRICE, {"late": 0.03}),
        ("cell_lost", lambda t: BEST_PRICE, {"silent": lambda t: max(t - 26, 0)}),
        ("machine_overloaded", lambda t: BEST_PRICE, {"late": 0.03, "skip": lambda t: t > 25}),
        ("cell_lost", lambda t: BEST_PRICE, {"skip": lambda t: t > 25}),
    ],
)
def test_the_page_and_the_summary_give_the_same_verdict(tmp_path, state, price, keys):
    verdict = summary_of(make_record(tmp_path, price, **keys))["verdict"]
    assert verdict["state"] == state
    assert verdict["headline"].startswith("s2 is lost") == (state == "cell_lost")
    assert view_state(tmp_path, present=True)["verdict"] == verdict


def test_a_run_is_judged_against_the_optimum_in_force(tmp_path):
    plan = paper_plan('events=[{type="margin", at="20s", margin_db=0.0}]')
    summary = summary_of(
        make_record(tmp_path, lambda t: 1.62603 if t >= 20 else BEST_PRICE, plan=plan)
    )
    assert summary["optimum"]["revenue"] == pytest.approx(3.252060, abs=1e-6)
    assert summary["steady"]["revenue_ratio"] == pytest.approx(1, abs=1e-5)
    assert summary["steady"]["rms_error"] < 1e-4


@pytest.mark.parametrize(("until_s", "settled"), [(10, pytest.approx(9.5, abs=0.2)), (29, None)])
def test_settling_means_staying(tmp_path, until_s, settled):
    summary = summary_of(make_record(tmp_path, lambda t: 10.0 if 5 < t < until_s else BEST_PRICE))
    assert summary["settled_s"] == settled


def test_a_gap_is_a_gap_in_every_file(tmp_path):
    summary = write_results(make_record(tmp_path, skip=lambda t: 20 <= t < 23))
    assert json.loads((tmp_path / "summary.json").read_text()) == summary
    assert summary["stations"]["s2"]["gaps_s"] == [[19.95, 23.0]]
    assert summary["steady"]["revenue_ratio"] == pytest.approx(1, abs=1e-5)
    assert "No samples of s2 from 19.9 to 23.0 s" in (tmp_path / "report.html").read_text()
    with (tmp_path / "prices.csv").open() as file:
        cells = {row["cell"] for row in csv.DictReader(file) if row["time_s"] == "21.00"}
    assert cells == {"s1", "s3"}
    revenue = view_charts(tmp_path, None, None)[1]["traces"][0]
    assert revenue["y"][revenue["x"].index(21.0)] is None


def test_a_cell_that_a_fault_holds_down_earns_nothing(tmp_path):
    writer = RecordWriter.reopen(make_record(tmp_path, skip=lambda t: t >= 14))
    fault = {
        "fault": {"type": "kill"},
        "description": "kill",
        "stations": ["s2"],
        "start_s": 13.9,
        "end_s": None,
    }
    writer.put_fault(1, fault)
    writer.close()
    assert summary_of(tmp_path)["steady"]["revenue_ratio"] == pytest.approx(0.5, abs=1e-5)
    half = summary_of(tmp_path)["realised"]["second_half"]
    assert half["revenue_ratio"] == pytest.approx(0.5, abs=1e-5)


def test_a_name_is_never_a_formula(tmp_path):
    write_results(make_record(tmp_path, plan=paper_plan("""cells.0.name='=SUM(1,"2")'""")))
    with (tmp_path / "prices.csv").open() as file:
        assert next(csv.DictReader(file))["cell"] == """'=SUM(1,"2")"""


def test_a_record_with_no_samples_still_has_results(tmp_path):
    RecordWriter.create(tmp_path, "r", paper_plan()).close()
    summary = write_results(tmp_path)
    assert summary["steady"]["revenue_ratio"] is None
    assert view_state(tmp_path, present=True)["verdict"]["state"] == "converging"
    assert view_charts(tmp_path, None, 60)[0]["traces"][0]["x"] == []


def test_reading_a_record_runs_none_of_the_code_that_it_names(tmp_path):
    code, ran = tmp_path / "mine.py", tmp_path / "ran"
    code.write_text(f"open({str(ran)!r}, 'w').close()")
    folder = make_record(
        tmp_path / "run", plan=paper_plan().model_copy(update={"method": f"{code}:M"})
    )
    assert write_results(folder)["steady"]["revenue_ratio"] == pytest.approx(1, abs=1e-5)
    view_charts(folder, folder, None)
    view_state(folder, present=False)
    assert not ran.exists()
