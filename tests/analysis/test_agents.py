"""Runs of agents whose decisions are chosen."""

import numpy as np
import pytest

from cellprice.analysis.summary import summarize
from cellprice.record.reader import Record
from cellprice.record.store import RecordWriter
from cellprice.saddle.field import field
from cellprice.saddle.optimum import Expectation
from cellprice.scenario.problems import load_problem_plan
from cellprice.wire.telemetry import Batch

FIELD = Expectation(field())
BEST, ALONE = FIELD.optimum(), FIELD.alone()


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
    plan = load_problem_plan("field", duration="20s")
    writer, times_s = RecordWriter.create(tmp_path, "r", plan), np.arange(401) / 20
    path = np.array([decisions(time_s) for time_s in times_s])
    for station, own in zip(plan.stations, path.T, strict=True):
        columns = {"decision": [f"{station.name}/0"], "slots": [station.name]}
        columns["lag_total"] = [station.name]
        values = np.c_[own, times_s * 200, times_s * lag_ms].tobytes()
        batch = Batch(incarnation=1, seq=0, columns=columns, times_s=times_s, values=values)
        writer.add_batches(station.name, [batch])
    writer.set_end(20.0)
    writer.close()
    with Record(tmp_path) as record:
        summary = summarize(record)
    held_up = lag_ms > 1 and state != "holding"
    assert summary["verdict"]["state"] == ("machine_overloaded" if held_up else state)
    if state == "oscillating":
        assert summary["objective"] == pytest.approx(summary["optimum"], rel=0.002)
