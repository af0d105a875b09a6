"""The built-in problem on real processes and sockets."""

import pytest

from cellprice.experiments.replay import replay
from cellprice.launch.processes import LocalRun
from cellprice.report.results import write_results
from cellprice.scenario.problems import load_problem_plan

KILLED_AT_S = 2.0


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
