"""The built-in problem on real processes and sockets."""

import numpy as np
import pytest

from agents.random_problems import Case, cp
from cellprice.building.problems import load_problem_plan
from cellprice.experiments.replay import replay
from cellprice.launch.processes import LocalRun
from cellprice.record.reader import Record
from cellprice.report.results import write_results
from cellprice.saddle.field import field

pytestmark = pytest.mark.slow

KILLED_AT_S = 2.0
HELD_SAMPLES = 80
"""Four seconds."""


def test_field_ends_near_its_optimum_with_slow_links_and_a_restart(tmp_path):
    faults = [
        {"type": "latency", "latency": "20ms"},
        {"type": "kill", "cells": ["n2"], "at": f"{KILLED_AT_S}s", "duration": "1s"},
    ]
    with LocalRun(load_problem_plan("field", duration="16s", faults=faults), tmp_path) as run:
        run.wait()
    summary = write_results(tmp_path)
    assert summary["objective"] == pytest.approx(summary["optimum"], rel=0.02)
    assert summary["worst_violation"] < 0.2
    assert summary["stations"]["n2"]["restarts"] == 1
    assert min(link["round_trip_ms"]["p50"] for link in summary["links"].values()) > 39
    errors = summary["rms_error"]
    assert errors["run"] < min(errors["alone"], errors["consensus"])
    assert "Error against the truth" in (tmp_path / "report.html").read_text(encoding="utf-8")
    repeated = replay(tmp_path)
    assert repeated.matches, repeated.problems


def field_in_cvxpy():
    problem = field()
    x = {each.name: cp.Variable() for each in problem.agents}
    readings = {each.name: each.sampler.rows[:, 1] for each in problem.agents}
    objective = sum(cp.mean(cp.square(x[name] - readings[name])) / 2 for name in x)
    loads = [cp.abs(x[each.agents[0]] - x[each.agents[1]]) for each in problem.constraints]
    central = cp.Problem(cp.Minimize(objective), [each <= 1 for each in loads])
    central.solve(canon_backend="SCIPY")
    return Case(problem, list(x.values()), objective, loads, central.value)


def test_admm_settles_with_a_slow_agent_slow_links_loss_and_a_restart(tmp_path):
    faults = [
        {"type": "clock", "cells": ["n5"], "speed": 1 / 40},
        {"type": "latency", "latency": "100ms"},
        {"type": "loss", "probability": 0.3},
        {"type": "kill", "cells": ["n2"], "at": f"{KILLED_AT_S}s", "duration": "1s"},
    ]
    case = field_in_cvxpy()

    def errors():
        """Of every sample since the restart, but for those at which an agent had stalled."""
        with Record(tmp_path) as record:
            gaps, end_s = record.gaps("n2"), record.length_s
            if not gaps or end_s < gaps[0][1] + 1:
                return []
            samples = record.read(record.grid(gaps[0][1], end_s, most_points=10**6))
            path = samples.of("decision", [f"{each.name}/0" for each in case.problem.agents])
        return [case.error(x) for x in path[np.isfinite(path).all(axis=1)][-HELD_SAMPLES:]]

    def settled():
        return len(latest := errors()) == HELD_SAMPLES and max(latest) <= 0.01

    plan = load_problem_plan("field", method="admm", duration="120s", faults=faults)
    with LocalRun(plan, tmp_path) as run:
        run.wait(stop=lambda: run.began and settled())
    assert settled()
    assert write_results(tmp_path)["stations"]["n2"]["restarts"] == 1
    repeated = replay(tmp_path)
    assert repeated.matches, repeated.problems
