"""``cellprice score``, on runs that are cut short."""

import csv
import hashlib
import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest

from cellprice.experiments.score import conditions, run
from cellprice.experiments.study import Study
from cellprice.scenario.read import BUILT_IN

PI = f"{Path(__file__).parents[2] / 'examples' / 'pi_controller.py'}:PI"
GREEDY, LEAK = (
    f"{Path(__file__).parent / 'cases' / name}.py:{name.upper()}" for name in ("greedy", "leak")
)


@pytest.mark.parametrize(("version", "digest"), [(1, "629ef744bd24"), (2, "325451bf36d8")])
def test_the_conditions_change_only_with_their_version(version, digest):
    own = conditions.VERSIONS[version]
    files = [BUILT_IN / "paper.toml" if each.scenario == "paper" else each.scenario for each in own]
    text = json.dumps([[each[:2] for each in own], conditions.DURATION])
    text += "".join(file.read_text() for file, _ in itertools.groupby(files))
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == digest


def test_every_condition_is_a_sound_scenario():
    for each in conditions.VERSIONS[2]:
        (plan,) = Study(each.scenario, list(each.changes.items()), "30s").plans("guard")
        assert (plan.slot_s, plan.report_every_s) == (0.001, 0.01)


def only(monkeypatch, version, duration, *names):
    chosen = [each for each in conditions.VERSIONS[version] if each.name in names]
    monkeypatch.setitem(conditions.VERSIONS, version, chosen)
    monkeypatch.setattr(run, "DURATION", duration)


def row_of(printed, name):
    """Each method's three figures."""
    line = next(line for line in printed.splitlines() if line.startswith(f"{name}  "))
    return np.array(re.findall(r"([\d.]+) / ([\d.]+) / ([\d.]+)%", line), dtype=float)


@pytest.mark.slow
def test_revenue_from_above_the_margin_is_shown_up_and_not_counted(
    cellprice, tmp_path, monkeypatch
):
    only(monkeypatch, 2, "8s", "still, 5 ms")
    printed = cellprice("score", "guard", GREEDY, "--seeds=1", "--jobs=1", "--out", tmp_path)
    assert "Score version 2" in printed
    assert "Warning" not in printed
    guard, greedy = row_of(printed, "mean")
    assert (guard[1], greedy[1]) == pytest.approx((1.0, 1.12), abs=0.03)
    assert greedy[0] < guard[0] - 0.03


@pytest.mark.slow
def test_cells_that_see_each_other_are_named_and_kept_apart(cellprice, tmp_path, monkeypatch):
    only(monkeypatch, 2, "5s", "still, 500 ms")
    words = ["score", LEAK, "--seeds=1", "--jobs=1", "--set=hosts=1", "--out", tmp_path]
    printed = cellprice(*words)
    assert printed.count("the cells of LEAK set other prices when they share a controller") == 1
    # Alone, each of a user's two links takes the whole margin.
    assert row_of(printed, "mean")[0, 1:] == pytest.approx([2.0, 100], rel=0.1)
    (summary,) = tmp_path.glob("runs/*/summary.json")
    assert "never with per_user" in " ".join(json.loads(summary.read_text())["verdict"]["notes"])


@pytest.mark.slow
def test_it_scores_a_plug_in_beside_a_method_and_says_that_it_simulates(
    cellprice, tmp_path, monkeypatch
):
    monkeypatch.setattr(run, "DURATION", "1s")
    words = ["score", "naive", PI, "--seeds=1", "--jobs=2", "--out", tmp_path]
    printed = cellprice(*words, "--version=1")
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
