from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.radio.changes import apply_change
from cellprice.radio.evaluate import expected
from cellprice.radio.feasibility import unmeetable
from cellprice.radio.optimum import solve
from networks import build, in_physical_units, paper, random_network, uneven


@pytest.mark.parametrize("scale", [1.0, 1e-11])
@pytest.mark.parametrize(
    ("network", "revenue", "prices", "multiplier"),
    [
        (paper(-10), 0.872452, 4.36226, 2.89355),
        (paper(-3), 2.307481, 2.30202, 1.22870),
        (paper(0), 3.252060, 1.62603, 0.74333),
        (paper(4), 4.678284, 0.93123, 0.30340),
        (paper(10), 5.298998, [0.9, 0.45, 0.45, 0.9], 0.0),
        (uneven(), 3.335488, [1.5636, 1.3205, 1.6795, 1.1245], None),
    ],
)
def test_reference_values(network, revenue, prices, multiplier, scale):
    best = solve(in_physical_units(network, scale))
    assert best.revenue / scale == pytest.approx(revenue, abs=1e-6)
    assert best.prices == pytest.approx(prices, abs=6e-5)
    assert best.basis == "closed form"
    if multiplier is not None:
        assert best.multipliers == pytest.approx(multiplier, abs=1e-5)


@pytest.mark.parametrize("seed", range(15))
def test_a_general_solver_finds_nothing_better(seed):
    network = replace(random_network(seed), total_min=[0.0, 1.0, 2.5][seed % 3])

    def room(prices):
        totals = np.bincount(network.link_cell, prices)
        margins = 1 - expected(network, prices).interference / network.margin
        return np.concatenate([margins, totals - network.total_min, network.total_max - totals])

    count = len(network.link_cell)
    rival = minimize(
        lambda prices: -expected(network, prices).revenue,
        np.ones(count),
        method="SLSQP",
        bounds=[(0, None)] * count,
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-9, "maxiter": 300},
    )
    best = solve(network)
    assert min(room(rival.x).min(), room(best.prices).min()) > -1e-6
    assert best.revenue >= -rival.fun * (1 - 1e-6)


@pytest.mark.parametrize("copies", [1, 30])
def test_a_high_floor_is_loaded_on_one_link(copies):
    cells = {f"c{at}": (1, 1, [(0, 3, 3), (1, 3, 3)]) for at in range(copies)}
    network = build([30.0, 30.0], cells, total_min=8.0, total_max=20.0)
    first = np.linspace(0, 8, 8001)
    grid = expected(network, np.tile(np.c_[first, 8 - first], copies)).revenue
    assert grid.max() > 1.2 * grid[4000]
    assert solve(network).revenue == pytest.approx(grid.max(), rel=1e-5)


def test_the_search_gets_to_its_local_optima_under_any_fading(monkeypatch):
    """A start from which the solver stalls is lost, and with it what it would have found."""
    results = []

    def watched(*arguments, **options):
        results.append(minimize(*arguments, **options))
        return results[-1]

    monkeypatch.setattr("scipy.optimize.minimize", watched)
    overrides = ['channels=[{type="rician", k_db=6.0}]']
    (fading,) = make_network(load_scenario("paper", overrides=overrides)).channels
    for seed in range(12):
        network = replace(random_network(seed), total_min=2.0)
        everywhere = replace(fading, links=np.ones(len(network.link_cell), dtype=bool))
        solve(replace(network, channels=(everywhere,)))
    assert len(results) >= 26
    assert np.mean([each.success for each in results]) >= 0.9


def test_two_hundred_cells_meet_the_optimality_conditions():
    network = in_physical_units(random_network(5, cells=200, users=50, decades=5))
    best = solve(network)
    ratio = best.interference / network.margin
    assert ratio.max() < 1 + 1e-7
    assert ratio[best.multipliers > 0] == pytest.approx(1)
    totals = np.bincount(network.link_cell, best.prices)[network.link_cell]
    free = (totals > network.total_min + 1e-6) & (totals < network.total_max - 1e-6)
    for factor in (0.999, 1.001):
        moved = expected(network, best.prices * np.where(np.diag(free), factor, 1))
        lagrangian = moved.revenue - (moved.interference - best.interference) @ best.multipliers
        assert lagrangian.max() <= best.revenue * (1 + 1e-12)


def test_margins_that_cannot_be_met_are_named():
    assert unmeetable(paper()) == unmeetable(uneven()) == []
    hopeless = apply_change(paper(), {"type": "margin", "user": "m2", "margin_db": -60.0})
    assert unmeetable(hopeless) == ["m2"]
    assert solve(hopeless).prices[3] == pytest.approx(20)


@pytest.mark.parametrize(("prices", "named"), [([2.4, 0.5], []), ([2.4, 0.7], ["m1", "m2"])])
def test_users_compete_for_one_cap(prices, named):
    network = build([0, 0], {"a": (1, 1, [(0, 3, 3), (1, 3, 3)])}, total_min=0.0, total_max=3.0)
    network = replace(network, margin=expected(network, np.array(prices)).interference)
    assert unmeetable(network) == named


def test_an_empty_network_earns_nothing():
    assert solve(apply_change(paper(), {"type": "leave"})).revenue == 0
