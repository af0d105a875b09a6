"""`cellprice reproduce`: its measures by arithmetic, its verdicts, and the command itself."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cellprice.building.network import make_network
from cellprice.cli.main import main
from cellprice.experiments.estimates import estimate
from cellprice.experiments.paper import cases, study
from cellprice.experiments.paper.cases import ASYNCHRONOUS, CASES
from cellprice.experiments.paper.claims import judge
from cellprice.experiments.paper.curves import Curves
from waiting import until

NETWORK = make_network(cases.ASYNCHRONOUS.scenario())


def curves(revenue, load, slots=(0, 10, 20, 30, 40)):
    """Against an optimum of 2. ``revenue`` is [time, seed] and ``load`` [time, seed, user]."""
    shape = (len(slots), 4, 2)
    interference = np.broadcast_to(load, shape) * NETWORK.margin
    revenue = np.broadcast_to(revenue, shape[:2])
    return Curves(NETWORK, 2.0, np.array(slots, dtype=float), revenue, interference)


def in_time(*values):
    return np.array(values, dtype=float)[:, None]


def verdicts(exponent=0.5, **changed):
    simulated = {case: changed.get(case.name, curves(2.0, 1.0)) for case in cases.CASES}
    theorem = {
        "delay_bounds": [0, 10],
        "suboptimality": {"bound": 0.5, "exponents": [0.4, exponent]},
        "violation": {"bound": 0.75, "exponents": [0.4, exponent]},
    }
    return {finding.name: finding.verdict for finding in judge(simulated, theorem)}


def test_suboptimality_is_a_signed_average_over_time_even_across_a_gap():
    run = curves(in_time(4, 2, 1, 1), 1.0, slots=(0, 10, 20, 50))
    # The gaps to the optimum are −100, 0, 50 and 50 percent.
    expected = [-100, -500 / 10, (-500 + 250) / 20, (-500 + 250 + 1500) / 50]
    assert run.suboptimality()[:, 0] == pytest.approx(expected)


def test_one_users_slack_does_not_cancel_anothers_violation():
    assert curves(2.0, [1.2, 0.5]).violation() == pytest.approx(10.0)


def test_slack_later_cancels_violation_earlier():
    run = curves(2.0, in_time(2, 1, 0, 0, 0)[..., None])
    assert run.violation()[:, 0] == pytest.approx([100, 50, 0, 0, 0])


def test_a_swing_through_the_optimum_is_not_settling():
    assert curves(in_time(1, 1, 2, 2, 2), 1.0).settled_slot() == 20
    assert curves(in_time(1, 1, 1, 1, 2), 1.0).settled_slot() is None
    assert curves(3.0, 1.5).settled_slot() is None


def test_an_interval_is_students():
    # The standard error of 1, 2, 3 is 1/√3, and t for two degrees of freedom is 4.303.
    assert estimate(np.array([1.0, 2.0, 3.0])).text(".2f", "%") == "2.00 ± 2.48%"
    assert estimate(np.array([1.0])).text(".2f") == "1.00"


SLOW = curves(in_time(1, 1, 2, 2, 2), 1.0)


@pytest.mark.parametrize(
    ("name", "agreeing", "disagreeing"),
    [
        ("suboptimality_vanishes", {}, {"synchronous": curves(2.2, 1.0)}),
        ("violation_vanishes", {}, {"asynchronous": curves(2.0, 1.1)}),
        (
            "asynchrony_settles_higher",
            {"asynchronous": curves(1.9, 1.0)},
            {"synchronous": curves(1.9, 1.0)},
        ),
        (
            "violation_suffers_less",
            {"asynchronous": curves(1.8, 1.05)},
            {"asynchronous": curves(1.9, 1.1)},
        ),
        ("no_bottleneck", {"barrier": SLOW}, {"delayed": SLOW}),
        ("no_bottleneck", {"barrier": curves(1.0, 1.0)}, {"delayed": curves(1.0, 1.0)}),
        ("wide_margin_earns_more", {"wide_margin": curves(3.0, 1.0)}, {}),
        ("wide_margin_is_optimal", {}, {"wide_margin": curves(1.9, 1.0)}),
        ("sinr_gain", {"naive": curves(9.0, 12.0)}, {"naive": curves(9.0, 6.0)}),
        ("users_differ", {"asynchronous": curves(2.0, [1.0, 1.8])}, {}),
        ("theorem_suboptimality", {}, {"exponent": 0.7}),
        ("theorem_violation", {"exponent": 0.7}, {"exponent": 0.9}),
    ],
)
def test_a_verdict_follows_the_figures(name, agreeing, disagreeing):
    assert verdicts(**agreeing)[name] == "agrees"
    assert verdicts(**disagreeing)[name] == "disagrees"


def test_a_difference_within_the_noise_is_unresolved():
    noisy = curves([1.8, 2.1, 1.9, 2.1], 1.0)
    assert verdicts(asynchronous=noisy)["asynchrony_settles_higher"] == "unresolved"


def test_without_delay_the_two_methods_are_one():
    prompt = replace(cases.ASYNCHRONOUS, stale_slots=0)
    sync, assp, late = (
        cases.simulate_case(case, slots=200, seeds=2).revenue
        for case in (cases.SYNCHRONOUS, prompt, cases.ASYNCHRONOUS)
    )
    assert sync == pytest.approx(assp)
    assert late != pytest.approx(assp)


@pytest.mark.slow
def test_a_quick_trial_writes_its_report_and_owns_up_to_late_slots(tmp_path, capsys, monkeypatch):
    def run_late(*arguments):
        return replace(cases.run_case(*arguments), late_slots_share=0.25, slower=2.0)

    monkeypatch.setattr(study, "run_case", run_late)
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", "--quick", "--out", str(tmp_path)])
    assert stop.value.code == 0
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    simulated = summary["simulated"]
    for name, optimum in (("asynchronous", 2.307481), ("wide_margin", 4.678284)):
        assert simulated[name]["optimum"] == pytest.approx(optimum, rel=1e-5)
        assert simulated[name]["revenue"] == pytest.approx(optimum, rel=0.05)
    assert simulated["naive"]["sinr_db"]["m1"] == pytest.approx(22.0, abs=0.05)
    assert simulated["asynchronous"]["sinr_db"]["m1"] == pytest.approx(28.7, abs=0.1)
    own = json.loads((tmp_path / "asynchronous" / "summary.json").read_text(encoding="utf-8"))
    networked = summary["networked"]["asynchronous"]
    assert networked["revenue"] == pytest.approx(own["steady"]["revenue"], rel=0.05)
    page, printed = (tmp_path / "report.html").read_text(encoding="utf-8"), capsys.readouterr().out
    assert "asynchronous, simulated" in page
    assert "asynchronous, networked" in page
    assert networked["slower"] == 2
    for text in (page, printed):
        assert "slowed to fit this machine: asynchronous." in text
        for words in (summary["headline"], "too short to judge", "25.0% (asynchronous) of slots"):
            assert words in text


def test_an_earlier_result_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "report.html").write_text("earlier")
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", "--out", str(tmp_path)])
    assert stop.value.code == 2
    assert "not empty" in capsys.readouterr().err
    assert (tmp_path / "report.html").read_text() == "earlier"


@pytest.mark.skipif(sys.platform != "linux", reason="reads a process's children from /proc")
@pytest.mark.slow
def test_ctrl_c_leaves_no_process(tmp_path):
    command = [sys.executable, "-m", "cellprice", "reproduce", "--out", str(tmp_path)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            until((tmp_path / "asynchronous" / "run.sqlite").exists)
            children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, errors) == (130, "Stopped before the report was written.\n")
    assert children
    for child in children:
        with pytest.raises(ProcessLookupError):
            os.kill(int(child), 0)
    assert not (tmp_path / "summary.json").exists()


def test_a_run_that_diverges_among_many_is_counted():
    simulated = dict.fromkeys(CASES, curves(2.0, 1.0))
    wild = simulated[ASYNCHRONOUS].interference.copy()
    wild[:, 0] *= 50
    simulated[ASYNCHRONOUS] = replace(simulated[ASYNCHRONOUS], interference=wild)
    rates = {"bound": 1, "exponents": [0.5]}
    theorem = {"delay_bounds": [0], "suboptimality": rates, "violation": rates}
    told = {each.name: each.measured for each in judge(simulated, theorem)}["violation_vanishes"]
    assert f"1 of {wild.shape[1]} asynchronous runs that diverged, to as much as 50 times" in told
