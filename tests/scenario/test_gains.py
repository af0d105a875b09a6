"""Scenarios that follow a table of gains."""

import numpy as np
import pytest

import cellprice as library
from cellprice.building.kinds import kind_named
from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.building.plan import make_plan
from cellprice.errors import InputError
from cellprice.measurements.gain_table import GainTable, Series
from cellprice.measurements.gains import read_gains
from cellprice.radio.channels import Channels
from cellprice.radio.means import gains_at
from cellprice.radio.slot import CROSS, KNOWN
from cellprice.scenario.gains import table_of
from cellprice.scenario.model import Scenario, Streets
from cellprice.scenario.packed_gains import pack, unpack
from cellprice.scenario.streets import draw_streets, path_loss_db

TABLE = """time_s,transmitter,receiver,gain_db,known_db
0,s1,s1,-60,
0,macro,s1,,
0.3,macro,s1,-100,
0,s1,m1,-70,-73
0.1,s1,m1,,-70
0.2,s1,m1,-80,
0,macro,m1,-90,
0.1,macro,m1,-80,
"""


@pytest.fixture
def made(saved, cellprice, tmp_path):
    levels = ["--noise-dbm=-100", "--macro-dbm=20", "--target-sinr=10"]
    cellprice("new", "--gains", saved(TABLE), *levels, "--out", tmp_path / "made.toml")
    return tmp_path / "made.toml"


def test_the_plan_keeps_absolute_levels_and_no_path(made):
    plan = make_plan(load_scenario(made))
    assert kind_named("pricing").inputs(made, plan).data == [made, made.with_name("sample.txt")]
    made.with_name("sample.txt").unlink()
    network = make_network(Scenario.model_validate(plan.spec))
    cross, own = gains_at(network, np.arange(6) * 50 * 0.002)
    assert cross[:, 0] == pytest.approx([1e3, 1e-9, 100, 100, 1e3, 1e-9])
    assert own[:, 0] == pytest.approx([1e4, 1e4, 1e4, 1e4 / 101, 1e4, 1e4])
    assert network.signal == pytest.approx([1e4])  # for three quarters of the time
    assert network.margin == pytest.approx([999], rel=3e-3)


@pytest.mark.parametrize("lag", [0, 50])
def test_a_cell_knows_what_the_table_says_it_does(made, lag):
    late = [("channels", [{"type": "estimate", "lag": f"{2 * lag}ms"}])] if lag else []
    network = make_network(load_scenario(made, overrides=late))
    draws = Channels(network, np.arange(1), [(1, "s1")], network.slot_s).draws(0)[:, :, 0]
    ratio = draws[lag : lag + 150, KNOWN] / draws[:150, CROSS]
    assert ratio == pytest.approx(np.repeat([10**-0.3, 1e12, 1], 50))


def test_a_loaded_scenario_follows_changes_to_its_table(made, saved):
    loaded, other = load_scenario(made), saved(TABLE.replace("-70,-73", "-60,"), name="other.csv")
    for setting, first in ((("gains.file", other), 1e4), ("gains.noise_dbm=-90", 100)):
        network = make_network(load_scenario(loaded, overrides=[setting]))
        assert gains_at(network, np.zeros(1))[0] == pytest.approx(first)


def test_a_link_needs_a_gain_from_somewhere(made):
    with pytest.raises(InputError, match=r"s9\.links\.0\.cross_gain: .*no row from s9 to m1"):
        load_scenario(made, overrides=["cells.s1.name=s9"])
    with pytest.raises(InputError, match=r"s1\.links\.0\.own_gain: this key is required$"):
        load_scenario("paper", overrides=['cells.s1.links=[{user="m1", cross_gain=1.0}]'])


def test_a_link_without_a_mean_takes_its_traces_level(saved):
    def network(content):
        link = {"user": "m1", "cross_trace": "t", "own_trace": "t"}
        trace = {"name": "t", "file": saved(content)}
        settings = [("traces", [trace]), ("cells.s1.links", [link]), "pricing.noise_db=-90"]
        return make_network(load_scenario("paper", overrides=settings))

    cross, own = gains_at(network("time_s,path_loss_db\n0,60\n1,80\n"), np.arange(2.0))
    assert np.log10([cross[:, 0], own[:, 0]]) == pytest.approx(np.array([[-6, -8], [3, 1]]))
    with pytest.raises(InputError, match="trace t is no file of path losses"):
        network("time_s,rsrp\n0,-60\n")


def test_check_describes_the_table(made, cellprice):
    told = cellprice("check", made)
    assert "1 cells, 1 users, 1 links, up to 3 moments in 0.4 s" in told
    assert "8 gains from -100.0 to -60.0 dB, median -80.0; 25% have no path" in told


def test_packing_keeps_a_thousandth_of_a_decibel():
    rng = np.random.default_rng(1)
    times_s = np.r_[0, np.cumsum(rng.uniform(1e-3, 1e3, 99))]
    gains = {("a", f"ü{at}"): Series(times_s[:at], rng.uniform(-300, 30, at)) for at in (1, 9, 100)}
    again = unpack(pack(GainTable(gains, {}, {}, {}, 1e6))).gains_db
    for pair, series in gains.items():
        assert again[pair].times_s == pytest.approx(series.times_s, abs=1e-6)
        assert again[pair].values == pytest.approx(series.values, abs=5e-4)
    with pytest.raises(InputError, match="damaged"):
        unpack(pack(GainTable(gains, {}, {}, {}, 1e6))[:-40])


def test_path_loss_is_that_of_the_urban_micro_model():
    seen, hidden = path_loss_db(np.array([50.0, 300.0]), 10.0)  # the break is at 120 m
    assert seen == pytest.approx([74.23, 97.99], abs=0.01)
    assert hidden == pytest.approx([89.00, 116.26], abs=0.01)


@pytest.mark.parametrize(("cells", "seed"), [(1, 1), (8, 2), (30, 3)])
def test_users_keep_to_the_streets_and_to_their_speed(cells, seed):
    table = draw_streets(Streets(cells=cells, users=2, seed=seed))
    for user, speed_mps in (("m1", 14), ("m2", 1.4)):
        places_m = 1e3 * table.places_km(user, np.arange(1300) / 10 + 0.05)
        assert abs(places_m % 100 - 50).min(axis=1).max() < 0.1
        assert abs(np.diff(places_m, axis=0)).sum(axis=1) == pytest.approx(speed_mps / 10, abs=0.11)
    gains, known = table.gains_db["s1", "m1"].values, table.known_db["s1", "m1"].values
    assert abs(known[2] - 10 * np.log10(np.mean(10 ** (gains[:2] / 10)))) <= 0.5
    assert known[2] == known[3] == round(known[2])


def test_the_built_in_streets_are_what_new_draws_and_saves(cellprice, tmp_path):
    out, csv = tmp_path / "a.toml", tmp_path / "a.csv"
    cellprice("new", "--streets", "--target-sinr=10", "--out", out, "--save-gains", csv)
    drawn, built_in = load_scenario(out), load_scenario("streets")
    assert (drawn.users, drawn.pricing) == (built_in.users, built_in.pricing)
    assert table_of(drawn.gains).describe() == read_gains(csv)[0].describe()
    assert len(make_plan(built_in).model_dump_json()) < 250_000


def test_a_run_receives_what_the_table_says(made, tmp_path):
    run = library.run(made, method="naive", duration="20s", simulate=True, out=tmp_path / "run")
    load = run.summary["realised"]["interference_ratio"]["m1"]
    assert load == pytest.approx(1200 / 4 / 999, rel=0.06)  # at 1 mW
