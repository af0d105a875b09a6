from dataclasses import replace

import numpy as np
import pytest

from cellprice.radio.changes import apply_change
from cellprice.radio.channels import Channels
from cellprice.radio.evaluate import expected
from cellprice.radio.means import gains_at
from cellprice.radio.network import GainTrace
from cellprice.radio.optimum import solve
from networks import frozen_at, paper, uneven

PRICES = np.array([1.5, 1.0, 2.0, 0.7])
TRACE = GainTrace(np.array([0.0, 1.0]), np.array([1.0, 4.0]), period_s=4.0)


def test_closed_form_matches_monte_carlo():
    network, random = uneven(), np.random.default_rng(1)
    cross = random.exponential(network.cross_gain, (1_000_000, 4))
    own = random.exponential(network.own_gain, (1_000_000, 4))
    level = 1 / (0.1 * np.array([2, 1, 1, 1]) + np.array([1, 0.8, 0.8, 1.5]) * PRICES)
    caused = (cross * np.maximum(level - 1 / own, 0)).mean(axis=0)
    result = expected(network, PRICES)
    assert result.revenue == pytest.approx(PRICES @ caused, rel=0.005)
    assert result.interference == pytest.approx(caused.reshape(2, 2).sum(axis=1), rel=0.005)


def test_sinr_of_the_baseline_and_of_the_optimum():
    assert expected(paper(), PRICES, 1.0).sinr_db == pytest.approx(22.0, abs=0.01)
    assert solve(paper()).sinr_db == pytest.approx(28.7, abs=0.05)


def test_a_gap_spoils_only_its_own_user_and_an_absent_cell_none():
    prices = np.array([[np.nan, 1, 1, 1], [1, 1, 1, 1]])
    assert np.isnan(expected(paper(), prices).interference).tolist() == [[1, 0], [0, 0]]
    without = expected(apply_change(paper(), {"type": "leave", "cell": "s1"}), prices)
    assert without.interference[0, 0] == pytest.approx(without.interference[0, 1] / 2)
    assert without.revenue[0] == without.revenue[1]


def test_events_change_only_what_they_name():
    network = apply_change(paper(), {"type": "gain", "cell": "s2", "user": "m2", "own_gain": 7.0})
    network = apply_change(network, {"type": "margin", "user": "m1", "margin_db": 0.0})
    assert network.own_gain.tolist() == [3, 3, 7, 3]
    assert network.cross_gain.tolist() == [3, 3, 3, 3]
    assert network.margin == pytest.approx([1, 10**-0.3])


def test_traces_are_held_repeated_and_averaged():
    network = replace(paper(), own_traces={0: TRACE}, cross_traces={0: TRACE})
    cross, _ = gains_at(network, np.array([0.5, 1.0, 3.9, 4.5]))
    assert cross[:, 0].tolist() == [3, 12, 12, 3]
    early, late = (expected(frozen_at(network, time_s), PRICES).revenue for time_s in (0, 2))
    assert expected(network, PRICES).revenue == pytest.approx(0.25 * early + 0.75 * late)
    best = solve(network)
    assert best.basis == "sample averages"
    assert expected(network, best.prices).interference == pytest.approx(network.margin)
    assert solve(network, window_s=(0, 1)).revenue == pytest.approx(2.307481)


def test_draws_are_independent_exponentials_that_follow_a_trace():
    network = replace(paper(), cross_traces={0: TRACE})
    channels = Channels(network, np.arange(4), [(1, cell) for cell in network.cells], 1e-4)
    draws = np.array([channels.draws(slot)[0, :2].ravel() for slot in range(20_000)])
    assert draws[10_000:, 0].mean() == pytest.approx(4, rel=0.04)
    assert draws[:10_000].mean(axis=0) == pytest.approx(1, rel=0.04)
    assert np.cov(draws[:10_000].T) == pytest.approx(np.eye(8), abs=0.1)
    assert len(np.unique(draws)) == draws.size
