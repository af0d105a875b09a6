"""``cellprice score``, on runs that are cut short."""

import csv
import hashlib
import json
from pathlib import Path

import pytest

from cellprice.experiments.score import conditions, run
from cellprice.scenario.load import BUILT_IN

PI = f"{Path(__file__).parents[2] / 'examples' / 'pi_controller.py'}:PI"


def test_the_conditions_change_only_with_their_version():
    text = (
        json.dumps([conditions.CONDITIONS, conditions.DURATION])
        + (BUILT_IN / "paper.toml").read_text()
    )
    assert (conditions.VERSION, hashlib.sha256(text.encode()).hexdigest()[:12]) == (
        1,
        "629ef744bd24",
    )


@pytest.mark.slow
def test_it_scores_a_plug_in_beside_a_method_and_says_that_it_simulates(
    cellprice, tmp_path, monkeypatch
):
    monkeypatch.setattr(run, "DURATION", "1s")
    words = ["score", "naive", PI, "--seeds=1", "--jobs=2", "--out", tmp_path]
    printed = cellprice(*words)
    lines = printed.splitlines()
    header = next(at for at, line in enumerate(lines) if line.startswith("Condition"))
    assert lines[header].split()[:3] == ["Condition", "naive", "PI"]
    assert "/ 100.0%" in lines[header + 1]
    assert lines[header + 13].startswith("mean")
    with (tmp_path / "points.csv").open(encoding="utf-8") as file:
        assert {row["simulated"] for row in csv.DictReader(file)} == {"True"}
    for text in (printed, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "version 1, simulated" in text
    assert "24 of 24 runs were done before" in cellprice(*words)


def test_the_conditions_cannot_be_set_and_a_failing_plug_in_is_named(cellprice, tmp_path):
    assert "conditions are fixed" in cellprice("score", "guard", "--set=faults=[]", status=2)
    broken = f"{Path(__file__).parents[1]}/analysis/cases/forgetful_plugin.py:M"
    assert "C sends x" in cellprice("score", broken, "--jobs=2", "--out", tmp_path, status=1)
