"""A verdict tells of the worst window, agrees with its table, and is the same for every command."""

import math
import random
import re
import shutil
from pathlib import Path

import pytest

import cellprice as library
from cellprice.console.dashboard.view import view_state
from cellprice.experiments.breakpoint.probes import probe
from cellprice.experiments.limits import Holding
from cellprice.record.reader import Record
from cellprice.report.results import write_results
from cellprice.words import state_words
from made_records import BEST_PRICE, make_record, paper_plan

FIXED = f"{Path(__file__).with_name('cases') / 'fixed.py'}:FIXED"
SLOW_FADING = 'channels=[{type="rayleigh", speed_mps=0.3}]'
HOLDS = ("holding", "recovered")


def text_of(summary):
    return " ".join([summary["verdict"]["headline"], *summary["verdict"]["notes"]])


def assert_consistent(summary):
    state, rows, judged = summary["verdict"]["state"], summary["phases"], summary["judged"]
    threshold = summary["outage"]["threshold"]
    worst = max(user["peak"] for user in summary["outage"]["users"].values())
    if worst > threshold:
        told = re.findall(r"up to ([\d,.]+) (?:times|of the margin)", text_of(summary))
        assert max(float(each.replace(",", "")) for each in told) == pytest.approx(worst, abs=0.051)
    if state in HOLDS:
        assert judged["interference_ratio"] <= 1.1
        assert judged["revenue_ratio"] >= 0.9
    if rows[-1]["start_s"] <= judged["start_s"]:
        assert rows[-1]["state"] == state or {state, rows[-1]["state"]} == set(HOLDS)
    if state == "holding":
        assert "recovered" not in [row["state"] for row in rows[1:]]
    if state == "recovered":
        assert any(row["outage_share"] and row["state"] != "holding" for row in rows)
    for row in rows:
        assert row["state"] != "holding" or row["interference_ratio"] <= threshold
        assert row["state"] != "recovered" or row["peak"] > threshold
        assert row["state"] != "over_margin" or max(row["peak"], row["interference_ratio"]) > 1


def drawn(seed):
    """The paper's network with other gains, channels, faults and events, and a method."""
    draw = random.Random(seed)
    method = draw.choice(["assp", "guard", "robust", "dual", "equal", "naive", FIXED])
    channels = [
        {"type": "rayleigh", "speed_mps": draw.choice([0.3, 3.0])},
        {"type": "shadowing", "speed_mps": draw.choice([1.4, 14.0])},
    ]
    at = f"{draw.randrange(1000, 4800, 50)}ms"
    faults = [
        {"type": "latency", "latency": f"{draw.choice([2, 30, 150])}ms"},
        {"type": "partition", "cells": ["s2"], "at": at, "duration": "700ms"},
    ]
    events = [{"type": "margin", "at": at, "margin_db": draw.uniform(-8, 2)}]
    overrides = {
        "cells.0.links.0.cross_gain": 3 * 10 ** draw.choice([0, 0, 1, 2]),
        "pricing.total_max": 60.0,
        "control.initial_price": draw.uniform(1.5, 3.0),
        "outage.window_slots": draw.choice([250, 500, 1000]),
        "channels": draw.sample(channels, draw.randrange(2)),
        "faults": draw.sample(faults, draw.randrange(3)),
        "events": draw.sample(events, draw.randrange(2)),
    }
    return {"method": method, "overrides": overrides, "seed": seed, "duration": 5}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_run_gets_one_consistent_judgement(seed, tmp_path, cellprice):
    run = library.run("paper", simulate=True, out=tmp_path / "run", **drawn(seed))
    assert_consistent(run.summary)
    verdict = run.summary["verdict"]
    copy = shutil.copytree(run.folder, tmp_path / "copy")  # of which nothing is cached
    assert view_state(copy, present=True)["verdict"] == verdict
    assert state_words(verdict["state"]).upper() in cellprice("report", copy)
    compared = cellprice("compare", run.folder, copy, "--out", tmp_path / "both")
    assert compared.count(state_words(verdict["state"])) == 2
    if seed % 4 == 0:
        with Record(copy) as record:
            (tried,) = probe(record.plan, Holding(), 1, [0], 1)
        assert tried.missed == Holding().failures(run.summary)


@pytest.mark.parametrize("price", [1.3, 0.9, 0.3])
@pytest.mark.parametrize("at_s", [2, 9, 20])
def test_one_bad_window_is_told_wherever_it_is_and_whatever_chance_allows(tmp_path, at_s, price):
    def prices(t):
        return price if at_s < t < at_s + 1 else 1.6 if 12 < t < 24 and t % 2 < 1 else BEST_PRICE

    assert_consistent(write_results(make_record(tmp_path, prices, plan=paper_plan(SLOW_FADING))))


def test_harm_that_only_the_whole_run_shows_is_told(tmp_path):
    def prices(t):
        return 1.9 if t < 19 and not 9 < t < 10 else 2.6 if t < 20 else BEST_PRICE

    plan = paper_plan(SLOW_FADING, 'events=[{type="margin", at="10s", margin_db=-3.0}]')
    summary = write_results(make_record(tmp_path, prices, plan=plan))
    assert_consistent(summary)
    assert summary["verdict"]["state"] == "recovered"


@pytest.mark.slow
def test_fixed_prices_that_slow_fading_hides_never_hold(tmp_path):
    overrides = {"channels": [{"type": "rayleigh", "speed_mps": 0.3}], "control.initial_price": 1.9}
    keys = {"methods": [FIXED], "overrides": overrides, "seeds": 4, "simulate": True, "jobs": 1}
    for run in library.sweep("paper", out=tmp_path, **keys).runs:
        assert run.summary["verdict"]["state"] in ("inconclusive", "over_margin")
        assert_consistent(run.summary)


def test_a_run_as_long_as_the_verdict_asks_for_tells(tmp_path):
    def verdict(duration_s):
        plan = paper_plan('channels=[{type="rayleigh", speed_mps=3.0}]', duration_s=duration_s)
        folder = make_record(tmp_path / str(duration_s), lambda _: 2.17, plan=plan)
        return write_results(folder, report=False)["verdict"]

    short = verdict(20)
    assert short["state"] == "inconclusive"
    needed_s = float(re.search(r"a run of about ([\d.]+) s", short["headline"])[1])
    assert verdict(math.ceil(needed_s))["state"] == "over_margin"


@pytest.mark.slow
def test_a_link_that_is_too_loud_is_named_and_is_no_oscillation(tmp_path):
    loud = {"cells.0.links.0.cross_gain": 300.0}
    keys = {"method": "assp", "duration": 30, "simulate": True}
    summary = library.run("driving", overrides=loud, out=tmp_path, **keys).summary
    assert summary["verdict"]["state"] == "over_margin"
    assert "The link s1/m1 is too loud" in summary["verdict"]["headline"]
