"""No period of a channel or a trace aliases with the moments at which an optimum is solved."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest

import cellprice as library
from cellprice.analysis.judge import Stretch
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.yardstick import yardstick
from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.radio.averages import Averages
from cellprice.radio.means import gains_at
from cellprice.radio.network import GainTrace
from cellprice.radio.optimum import solve
from cellprice.record.reader import Record

FRAME = f"{Path(__file__).with_name('cases') / 'frames.py'}:Frame"
PAPER = make_network(load_scenario("paper"))
GOLDEN = (math.sqrt(5) - 1) / 2


def optimum_at(factor):
    return solve(dataclasses.replace(PAPER, cross_gain=factor * PAPER.cross_gain)).revenue


def framed(**options):
    return [{"type": "plugin", "model": FRAME, "options": options}]


def simulated(folder, duration, **keys):
    scenario = library.load_scenario("paper", {"faults": [], "duration": f"{duration}s", **keys})
    return library.run(scenario, method="equal", simulate=True, out=folder).summary


@pytest.mark.parametrize(("frame", "first"), [(10, 0), (10, 5), (50, 3), (2, 1)])
def test_a_short_frame_has_the_optimum_of_its_mean_at_any_phase(tmp_path, frame, first):
    summary = simulated(tmp_path, 4, channels=framed(frame=frame, on=frame // 2, first=first))
    assert optimum_at(0.5) == pytest.approx(1.63, abs=0.005)
    assert summary["realised"]["optimum_revenue"] == pytest.approx(optimum_at(0.5), rel=0.003)
    assert summary["optimum"]["revenue"] == pytest.approx(optimum_at(0.5), rel=0.003)


def test_a_long_frame_is_met_in_both_halves_by_moments_that_are_a_frame_apart(tmp_path):
    simulated(tmp_path, 20, channels=framed(frame=200, on=100))
    with Record(tmp_path) as record:
        best = yardstick(History(record), Stretch(0.0, 20.0), 100)
    assert best.revenue.mean() == pytest.approx(optimum_at(1) / 2, rel=0.025)


@pytest.mark.parametrize("period_s", [0.01, 0.05, 0.05 / (1 - GOLDEN), 0.05 / GOLDEN / 2, 0.1])
def test_a_trace_has_its_optimum_whatever_its_period(tmp_path, period_s):
    trace = {"name": "t", "times_s": [0, period_s / 2], "factors": [1.0, 4.0]}
    cells = [
        cell.model_dump() | {"links": [e.model_dump() | {"cross_trace": "t"} for e in cell.links]}
        for cell in load_scenario("paper").cells
    ]
    summary = simulated(tmp_path, 10, traces=[trace], cells=cells)
    with Record(tmp_path) as record:
        cross, _ = gains_at(History(record).first, np.arange(10_000) * 0.001)
    high = (cross[:, 0] > 3).mean()
    assert 0.4 < high < 0.6
    exact = high * optimum_at(4) + (1 - high) * optimum_at(1)
    assert summary["realised"]["optimum_revenue"] == pytest.approx(exact, rel=0.01)


def test_the_mean_gain_over_a_window_is_that_of_its_slots_for_any_period():
    rng, step_s = np.random.default_rng(1), 40.96 / 4096
    in_step = [step_s * whole / parts for whole in (1, 2, 3) for parts in (1, 2, 4, 5)]
    for period_s in [*in_step, *10 ** rng.uniform(-3, 0, 30)]:
        times_s = np.array([0, rng.uniform(0.2, 0.8) * period_s])
        trace = GainTrace(times_s, np.array([1.0, 3.0]), period_s, rng.uniform(0, period_s))
        network = dataclasses.replace(PAPER, cross_traces={0: trace})
        exact = gains_at(network, np.arange(40_960) * 0.001)[0][:, 0].mean()
        assert Averages.of(network, (0.0, 40.96)).cross_gain[0, 0] == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("first", [0, 40])
def test_a_frame_as_long_as_the_step_of_a_check_has_the_optimum_of_its_mean(first):
    """Ten minutes in 4,096 steps are 75 of these slots each."""
    channels = framed(frame=75, on=30, first=first)
    slot = 600 / 4096 / 75
    keys = {"channels": channels, "slot": f"{slot}s", "report_every": f"{10 * slot}s"}
    scenario = library.load_scenario("paper", keys)
    assert solve(make_network(scenario)).revenue == pytest.approx(optimum_at(0.4), rel=0.01)
