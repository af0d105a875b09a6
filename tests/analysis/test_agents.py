"""Runs of agents whose decisions are chosen."""

from pathlib import Path

import numpy as np
import pytest

from cellprice.building.problems import load_problem_plan
from cellprice.record.store import RecordWriter
from cellprice.report.results import write_results
from cellprice.saddle.field import field
from cellprice.saddle.optimum import Expectation
from cellprice.wire.telemetry import Batch

FIELD = Expectation(field())
BEST, ALONE = FIELD.optimum(), FIELD.alone()


def summary_of(folder, problem, decisions, lag_ms=1):
    plan = load_problem_plan(problem, duration="20s")
    writer, times_s = RecordWriter.create(folder, "r", plan), np.arange(401) / 20
    path = np.array([decisions(time_s) for time_s in times_s])
    for station, own in zip(plan.stations, path.T, strict=True):
        columns = {"decision": [f"{station.name}/0"], "slots": [station.name]}
        columns["lag_total"] = [station.name]
        values = np.c_[own, times_s * 200, times_s * lag_ms].tobytes()
        batch = Batch(incarnation=1, seq=0, columns=columns, times_s=times_s, values=values)
        writer.add_batches(station.name, [batch])
    writer.set_end(20.0)
    writer.close()
    return write_results(folder)


@pytest.mark.parametrize(
    ("state", "decisions"),
    [
        ("holding", lambda t: BEST),
        ("oscillating", lambda t: BEST + 1.5 * np.sin(7 * t)),
        ("constraint_broken", lambda t: ALONE),
        ("converging", lambda t: BEST + 9 * np.exp(-t / 10)),
        ("recovered", lambda t: 3 * ALONE if 7 < t < 9 else BEST),
    ],
)
@pytest.mark.parametrize("lag_ms", [1, 400])
def test_each_moment_is_judged_and_not_the_mean_decision(tmp_path, state, decisions, lag_ms):
    summary = summary_of(tmp_path, "field", decisions, lag_ms)
    held_up = lag_ms > 1 and state != "holding"
    assert summary["verdict"]["state"] == ("machine_overloaded" if held_up else state)
    if state == "oscillating":
        assert summary["objective"] == pytest.approx(summary["optimum"], rel=0.002)


def test_the_optimum_in_watts_is_holding(tmp_path):
    power = np.array([0, 0.0111, 0.4778, 0.5101 + 0.001]) * 1e-3
    problem = Path(__file__).with_name("cases") / "milliwatt.py"
    summary = summary_of(tmp_path, str(problem), lambda t: power)
    assert summary["optimum"] == pytest.approx(-8.99055, abs=1e-4)
    assert summary["verdict"]["state"] == "holding"


@pytest.mark.parametrize(("apart", "state"), [(0, "inconclusive"), (5, "constraint_broken")])
def test_an_optimum_that_cannot_be_checked_is_called_unknown(tmp_path, saved, apart, state):
    endless = """
from cellprice.saddle import *
slope = Loss(lambda x, c: float(c @ x), lambda x, c: c)
agents = [Agent(name, 1, Rows([[1]]), slope, Box(-float("inf"), 9)) for name in "ab"]
problem = Problem(agents, [proximity("a", "b", 1)], truth={"a": 0, "b": 0})
"""
    problem = saved(endless, name="endless.py")
    summary = summary_of(tmp_path, str(problem), lambda t: [-1.0, apart - 1.0])
    assert summary["verdict"]["state"] == state
    assert (summary["objective"], summary["optimum"]) == (apart - 2, None)
    assert summary["optimal_decisions"] == {"a": [None], "b": [None]}
    assert summary["rms_error"]["optimum"] is None
    assert any("optimum is unknown" in note for note in summary["verdict"]["notes"])
    assert "the optimum is unknown" in (tmp_path / "report.html").read_text()
