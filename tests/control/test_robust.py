from dataclasses import replace

import numpy as np
import pytest

from cellprice.control import Settings, Tariff
from cellprice.control.learning import BATCH_SLOTS, ChannelEstimate
from cellprice.experiments.simulation.ensemble import simulate
from cellprice.experiments.simulation.links import Backhaul
from cellprice.radio.changes import apply_change
from cellprice.radio.margins import learnable_margins
from cellprice.radio.optimum import solve
from networks import CONDITIONS, in_physical_units, paper, random_network, steady, uneven
from pricing_rig import Rig
from side_by_side import side_by_side

ROBUST = Settings("robust")
SEEDS = range(1, 6)


def assert_holds(network, run, worst=1.04):
    result = steady(network, run)
    assert result.revenue == pytest.approx(1, abs=0.02)
    assert result.worst <= worst
    assert result.rms <= 0.06


@pytest.fixture(scope="module")
def simulated_together():
    """The conditions that can share one simulation, which then costs little more than one."""
    alone = ("start at price 10", "macro station restarts", "uneven")
    shared = {name: each[:2] for name, each in CONDITIONS.items() if name not in alone}
    runs = side_by_side(shared.values(), ROBUST, slots=30_000, seeds=SEEDS)
    return dict(zip(shared, runs, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("condition", CONDITIONS)
def test_it_holds(condition, simulated_together):
    network, backhaul, price = CONDITIONS[condition]
    settings = replace(ROBUST, initial_price=price)
    run = simulated_together.get(condition) or simulate(
        network, settings, slots=30_000, seeds=SEEDS, backhaul=backhaul
    )
    assert_holds(network, run)


def test_the_published_method_breaks_at_100_slots():
    run = simulate(paper(), Settings(), slots=10_000, seeds=SEEDS, backhaul=Backhaul(100, 10))
    assert steady(paper(), run).rms > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_it_holds_on_random_networks(seed):
    network = random_network(seed, decades=1 + seed % 3)
    backhaul = Backhaul({cell: 60 * at for at, cell in enumerate(network.cells)}, 10)
    assert_holds(network, simulate(network, ROBUST, slots=20_000, seeds=[seed], backhaul=backhaul))


@pytest.mark.slow
def test_it_holds_for_two_hundred_cells():
    network = in_physical_units(random_network(1, cells=200, users=50, decades=5))
    run = simulate(network, ROBUST, slots=12_000, seeds=[1], backhaul=Backhaul(2, 10))
    assert_holds(network, run, worst=1.05)


@pytest.mark.slow
def test_units_make_no_difference_and_a_cap_is_shared_exactly():
    plain, physical = (
        simulate(network, ROBUST, slots=10_000, seeds=SEEDS, backhaul=Backhaul(20, 10)).prices
        for network in (uneven(), in_physical_units(uneven()))
    )
    np.testing.assert_allclose(physical, plain, rtol=1e-6)
    assert plain[500:, :, 1:3].sum(axis=-1) == pytest.approx(3.0, abs=1e-12)
    assert plain[-1].mean(axis=0) == pytest.approx(solve(uneven()).prices, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("delay_slots", "change"),
    [
        (500, {"type": "margin", "margin_db": -6.0}),
        (500, {"type": "margin", "margin_db": 0.0}),
        (50, {"type": "gain", "cell": "s2", "cross_gain": 6.0}),
        (50, {"type": "gain", "cell": "s2", "cross_gain": 0.003}),
        (50, {"type": "gain", "user": "m1", "own_gain": 1.5}),
        (50, {"type": "leave", "cell": "s1"}),
    ],
)
def test_it_follows_a_change_within_2000_slots(delay_slots, change):
    backhaul = Backhaul(delay_slots, 10)
    run = simulate(
        paper(), ROBUST, slots=9000, seeds=SEEDS, backhaul=backhaul, events=[(6000, change)]
    )
    assert run.interference[800:] / run.margin[800:] == pytest.approx(1, abs=0.1)
    best = solve(apply_change(paper(), change))
    assert run.revenue[800:].mean() == pytest.approx(best.revenue, rel=0.03)


def test_it_recovers_from_a_margin_that_could_not_be_met():
    events = [(at, {"type": "margin", "margin_db": db}) for at, db in ((0, -60.0), (6000, -3.0))]
    run = simulate(
        paper(), ROBUST, slots=9000, seeds=SEEDS, backhaul=Backhaul(100, 10), events=events
    )
    assert run.multipliers[590].max() > 1e6
    assert run.interference[800:] / run.margin[800:] == pytest.approx(1, abs=0.1)


def test_a_macro_station_without_its_checkpoint_causes_no_surge():
    rig = Rig(paper(), "robust").run(2000)
    before = rig.prices()
    rig.restart_macro()
    for _ in range(20):
        assert rig.run(10).prices() == pytest.approx(before, rel=0.05)


@pytest.mark.parametrize("total_max", [20.0, 1e6])
def test_the_estimate_assumes_no_distribution(total_max):
    tariff = Tariff.of(replace(uneven(), total_max=total_max))
    gains = np.random.default_rng(1).lognormal(1, 0.8, (400, 2, 4, BATCH_SLOTS))
    estimate = ChannelEstimate(tariff)
    for batch in gains:
        estimate.learn(batch)
    cross, own = gains.transpose(1, 0, 3, 2).reshape(2, -1, 4)
    price = np.array([0.0, 0.7, 2.0, 1.3])
    direct = cross.mean(axis=0) * tariff.power(price, own).mean(axis=0)
    assert estimate.usage(price).interference == pytest.approx(direct, rel=0.003)


@pytest.mark.slow
def test_learnable_margins_are_held_although_some_links_seldom_transmit():
    network = random_network(2, cells=30, users=8, decades=4)
    network = replace(network, own_gain=network.own_gain / 50, total_min=0.0, total_max=20.0)
    network = replace(network, margin=learnable_margins(network))
    assert (solve(network).multipliers > 0).mean() >= 0.5
    run = simulate(network, ROBUST, slots=12_000, seeds=[1], backhaul=Backhaul(2, 10))
    assert_holds(network, run, worst=1.05)
