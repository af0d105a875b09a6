"""What each release stored still opens whole. Add folders with capture.py; change none."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from cellprice.building.kinds import build_machine
from cellprice.building.load import load_scenario
from cellprice.report.results import write_results
from cellprice.station.checkpoint import CheckpointFolder
from commands import cellprice
from deploy.engine import Stack
from formats.capture import EXAMPLES, SEARCH, SWEEP
from formats.surface import surface

HERE = Path(__file__).parent
FIRST = HERE / "1"
CORRECTED_VERDICTS = {
    "1/assp": "recovered",  # its users were harmed, and then no longer
    "1/sync": "over_margin",  # its mean interference is 5.7 margins
    # Late slots did not decide these.
    "2/guard-tight": "converging",
    "2/naive": "converging",
}
CORRECTED_PHASES = {
    "2/assp-random": {4: "oscillating"},  # the last row has the verdict's stretch
    "2/guard-extremes": {4: "over_margin"},  # a loud link is no oscillation
    "2/naive": {0: "over_margin"},  # late slots did not cause that
    # Only chance excused these short phases.
    "2/equal": dict.fromkeys((1, 4), "inconclusive"),
    "2/guard": dict.fromkeys((1, 2, 3), "inconclusive"),
    "2/guard-moving": dict.fromkeys((1, 4, 6), "inconclusive"),
    "2/guard-tight": dict.fromkeys((1, 2, 3), "inconclusive"),
}
EXACT_CHANCE = json.loads((HERE / "exact_chance.json").read_text())
"""Where gains move, the release of format 2 stopped within 0.001 of the optimum, depending on the
moments that it solved together. These shares are from that release with its tolerance at 1e-9."""


def found(pattern, slow=()):
    names = sorted(path.parent.relative_to(HERE).as_posix() for path in HERE.glob(pattern))
    cases = [
        pytest.param(HERE / name, id=name, marks=[pytest.mark.slow] * (name in slow))
        for name in names
    ]
    return pytest.mark.parametrize("stored", cases)


@pytest.fixture(autouse=True)
def plug_in(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, item in items for at, leaf in leaves(item, f"{path}/{key}").items()}


@found("*/**/run.sqlite", slow=("2/assp-fading", "2/guard-tight"))
def test_a_record_gives_the_figures_that_it_gave(stored, tmp_path):
    before = json.loads((stored / "summary.json").read_text())
    state = before.pop("verdict")["state"]
    shutil.copy(stored / "run.sqlite", tmp_path)
    after = leaves(write_results(tmp_path))
    name = stored.relative_to(HERE).as_posix()
    assert after["/verdict/state"] == CORRECTED_VERDICTS.get(name, state)
    for row, corrected in CORRECTED_PHASES.get(name, {}).items():
        before["phases"][row] |= {"state": corrected, "recovery_s": None}
    for user, shares in EXACT_CHANCE.get(name, {}).items():
        before["outage"]["users"][user] |= shares
    for key, value in leaves(before).items():
        assert after[key] == (pytest.approx(value) if isinstance(value, float) else value), key


@found("*/*/checkpoints/*/checkpoint")
def test_a_checkpoint_restores_every_value_under_the_same_keys(stored):
    saved = CheckpointFolder(stored).load()
    machine = build_machine(saved.plan, stored.name)
    machine.restore(saved.state)
    np.testing.assert_equal(machine.state(), saved.state)
    machine.step(10_000)
    assert np.isfinite(machine.decisions()).all()


@found("*/sweep/experiment.json")
def test_a_sweep_is_resumed_without_a_new_run(stored, tmp_path):
    out = shutil.copytree(stored, tmp_path / "sweep")
    assert "2 of 2 runs were done before" in cellprice(*SWEEP, "--out", out)
    for name in ("runs.csv", "points.csv"):
        with (stored / name).open() as old, (out / name).open() as new:
            for before, after in zip(csv.DictReader(old), csv.DictReader(new), strict=True):
                assert list(after)[: len(before)] == list(before)
                for key, text in before.items():
                    assert after[key] == text or float(after[key]) == pytest.approx(float(text))


@found("*/search/experiment.json")
def test_a_search_is_resumed_without_a_new_run(stored, tmp_path):
    out = shutil.copytree(stored, tmp_path / "search")
    runs = len(list((stored / "runs").iterdir()))
    assert f"{runs} of {runs} runs were done before" in cellprice(*SEARCH, "--out", out)
    assert len(list((out / "runs").iterdir())) == runs
    before, after = (json.loads((at / "summary.json").read_text()) for at in (stored, out))
    before.pop("survey", None)  # it is simulated anew
    assert leaves(before).items() <= leaves(after).items()


def test_a_scenario_loads():
    scenario = load_scenario(FIRST / "paper/scenario.toml")
    assert [fault.type for fault in scenario.faults] == ["latency", "partition"]
    assert scenario.events[0].margin_db == 0


@pytest.mark.docker
def test_a_compose_file_runs_on_the_present_image():
    with Stack(FIRST / "compose.yml", major=2) as stack:
        assert stack.await_run()["method"] == "robust"
        assert stack.get("/api/summary")["optimum"]["revenue"] == pytest.approx(3.335488)


@pytest.mark.slow
def test_no_public_name_has_gone():
    released = set((HERE / "surface.txt").read_text().splitlines())
    assert sorted(released - surface()) == []
