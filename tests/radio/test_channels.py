"""Each model of the channel against theory, and its optimum against its own draws."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.channels.noise import noise_of
from cellprice.channels.registry import make_channel
from cellprice.control.base import Settings
from cellprice.control.cell import CellMachine
from cellprice.errors import InputError
from cellprice.radio.chance import chance_above, variances
from cellprice.radio.channels import Channels
from cellprice.radio.clairvoyant import clairvoyant
from cellprice.radio.copies import stack
from cellprice.radio.means import gains_at
from cellprice.radio.optimum import solve
from cellprice.radio.slot import CROSS, KNOWN
from cellprice.radio.tariff import Tariff
from networks import frozen_at

BLOCKAGE = f"{Path(__file__).parents[2] / 'examples' / 'blockage.py'}:Blockage"
OWN_FADING = """
import numpy as np
from cellprice.channels import Channel
class Even(Channel):
    top: float = 2.0
    def factors(self, slots, slot_s, noise):
        return self.top * noise.uniform(slots // 10, 2)
class Forgetful(Channel):
    def factors(self, slots, slot_s, noise):
        return 2 * np.random.default_rng().random((len(slots), 2, noise.links))
class Broken(Channel):
    def factors(self, slots, slot_s, noise):
        return slots.missing
"""
EVERYTHING = f"""
    {{type="rician", k_db=3, speed_mps=3, correlation=0.3}}, {{type="nakagami", m=1.7, cell="s3"}},
    {{type="shadowing", speed_mps=14}}, {{type="traffic", on="100ms", off="50ms", user="m1"}},
    {{type="estimate", error_db=2, lag="300ms"}}, {{type="plugin", model="{BLOCKAGE}"}}
"""


def factors(slots=2048, links=200, stride=1, **keys):
    noise = noise_of([(1, "s1")], [links])
    return make_channel(keys).factors(np.arange(slots) * stride, 0.001, noise)


def network_with(channels, *overrides):
    return make_network(load_scenario("paper", overrides=[f"channels=[{channels}]", *overrides]))


def correlation(values, lag):
    return np.corrcoef(values[lag:].ravel(), values[: len(values) - lag].ravel())[0, 1]


def windows_at(network, prices, copies, windows, slots):
    """[window, copy, link]: mean interference, from the stations' own draws."""
    stacked = stack(network, copies)
    streams = [(seed, cell) for seed in range(copies) for cell in network.cells]
    channels = Channels(stacked, np.arange(4 * copies), streams, 0.001)
    gains = np.array([channels.draws(slot)[0, :2] for slot in range(windows * slots)])
    power = Tariff.of(stacked).power(np.tile(prices, copies), gains[:, 1] * stacked.own_gain)
    return (gains[:, 0] * stacked.cross_gain * power).reshape(windows, slots, copies, 4).mean(1)


@pytest.mark.parametrize("doppler_hz", [None, 150.0])
@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"type": "rayleigh"}, stats.expon()),
        ({"type": "rician", "k_db": 10.0}, stats.ncx2(2, 20, scale=1 / 22)),
        ({"type": "nakagami", "m": 2.0}, stats.gamma(2, scale=1 / 2)),
        ({"type": "nakagami", "m": 0.7}, stats.gamma(0.7, scale=1 / 0.7)),
    ],
)
def test_fading_has_its_distribution_and_its_correlation(keys, law, doppler_hz):
    drawn = factors(**keys, doppler_hz=doppler_hz, correlation=0.5)
    for gain in (0, 1):
        assert stats.kstest(drawn[::8, gain].ravel(), law.cdf).statistic < 0.012
    assert np.corrcoef(drawn[:, 0].ravel(), drawn[:, 1].ravel())[0, 1] == pytest.approx(
        0.5, abs=0.02
    )
    assert abs(np.corrcoef(drawn[:, 0, :-1].ravel(), drawn[:, 0, 1:].ravel())[0, 1]) < 0.01
    assert (abs(correlation(drawn[:, 0], 1)) < 0.01) == (doppler_hz is None)


def test_jakes_fading_follows_j0():
    drawn = factors(8192, 300, type="rayleigh", speed_mps=1.4, carrier_ghz=2.0)[:, 0]
    for lag in (5, 20, 41, 65, 94, 120):
        wanted = special.j0(2 * np.pi * 9.34 * lag * 0.001) ** 2
        assert correlation(drawn, lag) == pytest.approx(wanted, abs=0.015)


@pytest.mark.parametrize("level", [0.3, 1.0, 1.5])
@pytest.mark.parametrize("m", [1.0, 2.5])
def test_the_envelope_crosses_a_level_as_often_as_theory_says(level, m):
    above = factors(8192, 100, type="nakagami", m=m, doppler_hz=20.0) > level**2
    rate = (above[1:] & ~above[:-1]).mean() / 0.001
    power = m * level**2
    wanted = np.sqrt(2 * np.pi) * 20 * power ** (m - 0.5) * np.exp(-power) / special.gamma(m)
    assert rate == pytest.approx(wanted, rel=0.04)


def test_shadowing_is_log_normal_with_mean_one_and_forgets_with_distance():
    drawn = factors(2000, 400, 93, type="shadowing", speed_mps=14.0, gains="own")
    assert (drawn[:, 0] == 1).all()
    decibels = 10 * np.log10(drawn[:, 1])
    assert stats.kstest(decibels[::30].ravel(), stats.norm(-4.145, 6).cdf).statistic < 0.012
    assert drawn[:, 1].mean() == pytest.approx(1, abs=0.03)
    for lag in (1, 5, 10, 30):
        wanted = np.exp(-lag * 0.093 * 14 / 13)
        assert correlation(decibels, lag) == pytest.approx(wanted, abs=0.015)


def test_traffic_is_on_and_off_for_its_mean_times():
    on = factors(4000, 200, 5, type="traffic", on="600ms", off="200ms")[:, 0] > 0
    turns = (on[1:] & ~on[:-1]).sum()
    assert on.sum() * 0.005 / turns == pytest.approx(0.6, rel=0.04)
    assert (~on).sum() * 0.005 / turns == pytest.approx(0.2, rel=0.04)
    assert correlation(on * 1.0, 30) == pytest.approx(np.exp(-1), abs=0.03)


def test_a_cell_reports_its_late_and_wrong_estimate_while_users_get_the_truth():
    network = network_with('{type="estimate", error_db=3, lag="300ms", cell="s1"}')
    channels = Channels(network, np.arange(4), [(1, cell) for cell in network.cells], 0.001)
    true, known = np.array(
        [(channels.draws(s)[0, CROSS], channels.draws(s)[0, KNOWN]) for s in range(4000)]
    ).swapaxes(0, 1)
    error_db = 10 * np.log10(known[300:, 0] / true[:-300, 0])
    assert (error_db.mean(), error_db.std()) == pytest.approx((0, 3), abs=0.15)
    assert (known[:, 1:] == true[:, 1:]).all()
    machine = CellMachine(network, ["s1"], Settings("naive"), 1, 0.001)
    for slot in range(4000):
        machine.step(slot)
    assert machine.sample()["interference_total"] == pytest.approx(3 * true[:, 0].sum())
    assert machine.message("s1")["interference"] == pytest.approx([3 * known[:, 0].sum()])


def test_draws_depend_on_neither_hosting_nor_restarts_but_on_the_seed():
    network = network_with(EVERYTHING)

    def drawn(links, cells, first, seed=1):
        channels = Channels(network, np.array(links), [(seed, cell) for cell in cells], 0.001)
        return np.array([channels.draws(slot)[0] for slot in range(first, 900)])

    together = drawn([0, 1, 2, 3], network.cells, 0)[700:]
    for links, cell in (([0], "s1"), ([1, 2], "s2"), ([3], "s3")):
        assert (drawn(links, [cell], 700) == together[:, :, links]).all()
    assert (drawn([0], ["s1"], 700, seed=2)[:, 0] != together[:, 0, [0]]).all()


def test_evaluation_knows_the_means_that_the_cells_drew():
    network = network_with(EVERYTHING)
    channels = Channels(network, np.arange(4), [(1, cell) for cell in network.cells], 0.001)
    slots = np.array([0, 17, 5000, 123_456])
    cross, own = gains_at(network, slots * 0.001)
    for row, slot in enumerate(slots.tolist()):
        assert cross[row] == pytest.approx(3 * channels.mean_factors(slot)[0] * channels.busy(slot))
        assert own[row] == pytest.approx(3 * channels.mean_factors(slot)[1])


def test_a_model_on_one_link_leaves_the_others_draws_alone():
    streams = [(1, cell) for cell in ("s1", "s2", "s3")]
    plain, changed = (
        Channels(network_with(each), np.arange(4), streams, 0.001).draws(7)[0, :2]
        for each in ("", '{type="no_fading", cell="s2", user="m2"}')
    )
    assert (plain == changed).all(axis=0).tolist() == [True, True, False, True]
    assert changed[:, 2].tolist() == [1, 1]


@pytest.mark.parametrize("margin_db", [-3, -15])
@pytest.mark.parametrize(
    "channel",
    [
        'type="rayleigh", correlation=0.5',
        'type="rician", k_db=6, correlation=0.6',
        'type="nakagami", m=0.5',
        'type="nakagami", m=2.3, correlation=0.3',
        'type="no_fading"',
        'type="plugin", model="own.py:Even"',
    ],
)
def test_the_optimum_holds_in_draws_and_no_nearby_price_beats_it(
    channel, margin_db, saved, monkeypatch
):
    monkeypatch.chdir(saved(OWN_FADING, name="own.py").parent)
    network = network_with(
        f"{{{channel}}}", f"users.*.margin_db={margin_db}", "pricing.total_max=99"
    )
    best = solve(network)
    model, noise = network.channels[0].model, noise_of([(5, "s")], [256])
    cross, own = 3 * model.factors(np.arange(0, 30_000, 10), 0.001, noise).swapaxes(0, 1)

    def caused(price):
        return (cross * np.maximum(1 / (0.1 + price) - 1 / own, 0)).mean()

    links = np.array([caused(price) for price in best.prices])
    assert links.reshape(2, 2).sum(axis=1) == pytest.approx(network.margin, rel=0.02)
    assert best.prices @ links == pytest.approx(best.revenue, rel=0.02)
    price, multiplier = best.prices[0], best.multipliers[0]
    profits = [(each - multiplier) * caused(each) for each in price * np.array([1, 0.93, 1.07])]
    assert np.argmax(profits) == 0


@pytest.mark.parametrize("channel", ["", '{type="traffic"},', '{type="rician", k_db=5},'])
def test_the_clairvoyant_optimum_is_the_optimum_of_each_moment(channel):
    network = network_with(f'{channel} {{type="shadowing", speed_mps=14}}')
    times_s = np.arange(12) * 3.0
    found = clairvoyant(network, *gains_at(network, times_s))
    wanted = [solve(frozen_at(network, time_s)).revenue for time_s in times_s]
    assert found.revenue == pytest.approx(wanted, rel=0.02, abs=1e-9)
    assert found.revenue.mean() == pytest.approx(np.mean(wanted), rel=0.003)


def test_a_moment_has_the_same_optimum_whichever_others_are_solved_with_it():
    network = network_with('{type="shadowing", speed_mps=14}')
    times_s = np.arange(12) * 3.0
    together = clairvoyant(network, *gains_at(network, times_s))
    apart = [clairvoyant(network, *gains_at(network, part)) for part in np.split(times_s, 6)]
    for whole, parts in zip(together, zip(*apart, strict=True), strict=True):
        assert whole == pytest.approx(np.concatenate(parts), rel=1e-7)


@pytest.mark.parametrize(
    ("channel", "margin_db"),
    [
        ("", -30),
        ('{type="rayleigh", doppler_hz=9.3}', -3),
        ('{type="rician", k_db=3, doppler_hz=5}', -3),
    ],
)
def test_outage_by_chance_is_what_draws_at_the_optimum_give(channel, margin_db):
    network = network_with(channel, f"users.*.margin_db={margin_db}", "pricing.total_max=99")
    prices = solve(network).prices
    loads = windows_at(network, prices, 100, 8, 1000).reshape(-1, 2).sum(1) / network.margin[0]
    spread = variances(
        network, prices[None], network.cross_gain[None], network.own_gain[None], 1000
    )
    variance = spread.interference[0] / network.margin**2
    assert np.sqrt(variance) == pytest.approx(loads.std(), rel=0.1)
    assert chance_above(np.ones(2), variance, 1.25) == pytest.approx(
        (loads > 1.25).mean(), abs=0.025
    )


@pytest.mark.parametrize(
    ("channel", "told"),
    [
        ('type="rice"', "channels.0.type: must be .*'rician'"),
        ('type="rician"', "channels.0: a rician channel needs k_db"),
        ('type="rayleigh", m=2', "m does not apply to a rayleigh channel"),
        ('type="shadowing", speed=3', "speed: unknown key.*'speed_mps'"),
        ('type="rayleigh", doppler_hz=5, speed_mps=1', "not both"),
        ('type="rayleigh", doppler_hz=5000', "change within a slot"),
        ('type="traffic", cell="s1", user="m2"', "channels.0: cell 's1' has no link to user 'm2'"),
        ('type="plugin", model="own.py:Even", options={top=5}', "mean 1, not 2.5"),
        ('type="plugin", model="own.py:Even", options={tip=5}', "options.tip"),
        ('type="plugin", model="own.py:Forgetful"', "from its number and noise alone"),
        ('type="plugin", model="own.py:Broken"', "own.py, line 13: AttributeError"),
        ('type="plugin", model="own.py:np"', "not a subclass"),
    ],
)
def test_a_mistake_is_named(channel, told, saved, monkeypatch):
    monkeypatch.chdir(saved(OWN_FADING, name="own.py").parent)
    with pytest.raises(InputError, match=told):
        network_with(f"{{{channel}}}")
