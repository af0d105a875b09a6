import math

import pytest

from cellprice.errors import InputError
from cellprice.experiments import trials
from cellprice.experiments.breakpoint.search import Bracket, search
from cellprice.experiments.estimates import estimate
from cellprice.experiments.limits import Limits
from cellprice.experiments.study import Study, split_values


def test_a_confidence_interval_is_students():
    got = estimate([1.0, 2.0, 3.0, None])
    assert (got.mean, got.ci95) == pytest.approx((2, 4.302653 / math.sqrt(3)))
    assert got.text(".1f") == "2.0 ± 2.5 (3 of 4)"
    assert estimate([None]).text(".1f") == "–"


@pytest.mark.parametrize("edge_ms", [0, 3, 24, 25, 77, 640, 799])
def test_the_search_brackets_the_edge(edge_ms):
    found = search(lambda delay_ms: delay_ms <= edge_ms, 800)
    assert found.holds_ms <= edge_ms < found.fails_ms
    assert found.fails_ms - found.holds_ms <= max(0.1 * found.fails_ms, 2)


def test_the_search_says_when_there_is_no_edge():
    assert search(lambda _: True, 60) == Bracket(60, None)
    assert search(lambda _: False, 60) == Bracket(None, 0)


def test_limits_name_each_miss_and_an_unknown_figure_misses():
    ratios = {"m1": 1.04, "m2": 1.05}
    summary = {"steady": {"revenue_ratio": 0.97, "interference_ratio": ratios, "rms_error": None}}
    summary["outage"] = {"users": {"m1": {"share": 0.0}, "m2": {"share": 0.1}}}
    assert Limits(max_outage=0.05).failures(summary) == ["the outage of m2 is 0.1000, above 0.05"]
    assert Limits().failures(summary) == Limits(0.97, 1.05).failures(summary) == []
    assert Limits(0.98, 1.04, 0.1).failures(summary) == [
        "revenue over that of the best fixed prices is 0.9700, below 0.98",
        "interference over the margin of m2 is 1.0500, above 1.04",
        "RMS error is unknown",
    ]
    for bad in (math.nan, -1.0, 98.0):
        with pytest.raises(InputError, match="--min-revenue"):
            Limits(min_revenue=bad)


def test_values_split_only_at_outer_commas():
    assert split_values("-3, {a=[1,2], b='x,]'},4,") == ["-3", "{a=[1,2], b='x,]'}", "4"]


def test_delay_comes_on_top_of_the_scenarios_own_faults():
    plans = Study("paper", ["seed=7"], "2s", seeds=2).plans("sync", "delay", "80ms")
    assert [(plan.seed, plan.method, plan.duration_s) for plan in plans] == [
        (7, "sync", 2),
        (8, "sync", 2),
    ]
    assert [fault.latency for fault in plans[0].faults] == [0.005, 0.08]


def made_trial(plan, *, overloaded):
    verdict = {"state": "machine_overloaded" if overloaded else "holding"}
    keys = {"seed": plan.seed, "slower": plan.slower, "simulated": False}
    return trials.Trial(None, {"cores": 0.7, "verdict": verdict, **keys})


@pytest.mark.parametrize(
    ("overrides", "fits_from", "tried"),
    [([], 3, [1, 2, 4, 4]), (["slower=1.5"], 3, [1.5, 1.5]), ([], 16, [1, 2, 4, 8, 8, 16])],
    ids=["chosen", "given", "beyond help"],
)
def test_a_run_that_is_overloaded_alone_is_redone_slower(
    tmp_path, monkeypatch, overrides, fits_from, tried
):
    speeds = []

    def together(_, plans):
        speeds.append(plans[0].slower)
        return [made_trial(plans[0], overloaded=plans[0].slower < fits_from)]

    monkeypatch.setattr(trials.NetworkTrials, "_run_together", together)
    plans = [("", plan) for plan in Study("paper", overrides, seeds=2).plans(None)]
    assert len(trials.NetworkTrials(tmp_path, print, 1).run(plans)) == 2
    assert speeds == tried


def test_runs_that_were_late_in_company_are_redone_in_less_of_it(tmp_path, monkeypatch):
    waves = []

    def together(_, plans):
        waves.append(len(plans))
        return [made_trial(plan, overloaded=len(plans) > 2) for plan in plans]

    monkeypatch.setattr(trials, "cores", lambda: 3)
    monkeypatch.setattr(trials.NetworkTrials, "_run_together", together)
    plans = [("", plan) for plan in Study("paper", seeds=5).plans(None)]
    done = trials.NetworkTrials(tmp_path, print, None).run(plans)
    assert waves == [1, 3, 2, 2]
    assert [(trial.summary["seed"], trial.overloaded) for trial in done] == [
        (n, False) for n in range(1, 6)
    ]
