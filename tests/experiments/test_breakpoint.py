"""The search for the breaking point, on edges that are known, and as a command."""

import csv
import json

import pytest

from cellprice.experiments.breakpoint.probes import probe
from cellprice.experiments.breakpoint.search import (
    MANY_SEEDS,
    Bracket,
    Probe,
    confirm,
    interval,
    mean_edge,
    survey,
)
from cellprice.experiments.limits import Holding, Limits
from cellprice.experiments.simulation.trials import SimulatedTrials
from cellprice.experiments.study import DELAY, Study

BRIEF = ["--duration=8s", "--jobs=1"]


def seeds_with_edges_about(edge_ms):
    edges = [edge_ms * share for share in (1.0, 1.05, 0.9, 1.1, 0.95, 1.0, 0.85, 1.15)]

    def simulate(delays_ms, seeds):
        met = [sum(delay <= edge for edge in edges[:seeds]) for delay in delays_ms]
        return [Probe(seeds, count, ["missed"] * (2 * count < seeds)) for count in met]

    return simulate


@pytest.mark.parametrize("edge_ms", [3, 24, 55, 100, 170, 640])
def test_the_interval_holds_the_edge_of_every_seed(edge_ms):
    probes = survey(seeds_with_edges_about(edge_ms), 800)
    wide, edge = interval(probes), mean_edge(probes)
    assert wide.holds_ms <= 0.85 * edge_ms < 1.15 * edge_ms < wide.fails_ms
    assert (
        edge.holds_ms / 1.05
        <= edge_ms
        < edge.fails_ms
        <= max(1.34 * edge.holds_ms, edge.holds_ms + 5)
    )
    assert probes[wide.holds_ms].runs == probes[wide.fails_ms].runs == MANY_SEEDS


@pytest.mark.parametrize(("edge_ms", "found"), [(-1, Bracket(None, 0)), (9999, Bracket(60, None))])
def test_the_survey_says_when_there_is_no_edge(edge_ms, found):
    assert interval(survey(seeds_with_edges_about(edge_ms), 60)) == found


@pytest.mark.parametrize("expected", [Bracket(40, 60), Bracket(None, 0), Bracket(200, None)])
@pytest.mark.parametrize("edge_ms", [-1, 0, 20, 50, 120, 200])
def test_the_network_has_the_last_word(expected, edge_ms):
    found = confirm(lambda delays: [each <= edge_ms for each in delays], expected, 200)
    assert (found.holds_ms is None, found.fails_ms is None) == (edge_ms < 0, edge_ms == 200)
    assert (-1 if found.holds_ms is None else found.holds_ms) <= edge_ms
    assert found.fails_ms is None or edge_ms < found.fails_ms


@pytest.mark.parametrize("method", ["assp", "sync"])
def test_a_probe_has_the_figures_of_a_whole_run_with_that_fault(method, tmp_path):
    study, limits = Study("paper", duration="2s"), Limits(min_revenue=2.0, max_rms=0.0)
    plans = [("", study.plans(method, DELAY, delay)[0]) for delay in ("7ms", "90ms")]
    whole = SimulatedTrials(tmp_path, bool, 1).run(plans)
    probes = probe(study.plans(method)[0], limits, 1, [7, 90], 1)
    assert [each.missed for each in probes] == [limits.failures(each.summary) for each in whole]


@pytest.mark.slow
def test_a_simulated_search_finds_where_assp_breaks_and_says_that_it_is_simulated(
    cellprice, tmp_path
):
    limits = ["--max-rms=0.3", "--up-to=140ms"]
    printed = cellprice("breakpoint", "paper", "--simulate", "--out", tmp_path, *limits, *BRIEF)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["simulated"]
    with (tmp_path / "points.csv").open() as file:
        outage = {row["value"]: float(row["outage_share_mean"]) for row in csv.DictReader(file)}
    assert ("leave out outage" in printed) == (outage[f"{summary['holds_ms']}ms"] > 0)
    assert 10 <= summary["holds_ms"] < summary["fails_ms"] <= 80
    for text in (printed, (tmp_path / "report.html").read_text()):
        assert "Simulated: assp meets the limits" in text


def test_a_fault_that_cannot_be_simulated_is_refused_before_anything_runs(cellprice, tmp_path):
    fault, out = '--set=faults=[{type="reset"}]', tmp_path / "out"
    error = cellprice("breakpoint", "paper", "--simulate", fault, "--out", out, status=2)
    assert "reset fault cannot be simulated" in error
    assert not out.exists()


@pytest.mark.parametrize(
    ("states", "missed"),
    [
        (["holding", "below_optimum"], []),
        (["holding", "recovered", "recovered"], ["the verdict is recovered"]),
        (["inconclusive"], ["the verdict is inconclusive"]),
    ],
)
def test_by_default_a_delay_passes_where_the_verdict_is_that_the_loop_holds(states, missed):
    assert Holding().failures_of_many([{"verdict": {"state": each}} for each in states]) == missed


@pytest.mark.slow
def test_the_default_search_agrees_with_the_verdict_and_a_limit_names_its_optimum(
    cellprice, tmp_path
):
    words = ["breakpoint", "--simulate", "--up-to=1ms", "--duration=4s", "--jobs=1"]
    printed = cellprice(*words, "driving", "--method=naive", "--out", tmp_path)
    assert "naive does not hold even with no added delay" in printed
    assert "At 0 ms: A margin is broken" in printed
    assert "of the clairvoyant optimum" in printed
    assert json.loads((tmp_path / "summary.json").read_text())["judged_by"] == "verdict"
    printed = cellprice(*words, "paper", "--min-revenue=2", "--out", tmp_path / "limited")
    assert "revenue over that of the best fixed prices is" in printed
