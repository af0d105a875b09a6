"""Site lists, and the scenarios that `cellprice new` draws."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cellprice.building.layout import draw_scenario
from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.building.plan import make_plan
from cellprice.errors import InputError
from cellprice.measurements.sites import read_sites
from cellprice.radio.margins import learnable_margins

SITES = "lat,lon\n37.5,-122.25\n37.75,-122.5\n"
OPENCELLID = "LTE,1,1,1,1,0,{},{},1000,21,1,1458613761,1491242559,0\n"


@pytest.mark.parametrize(
    "text",
    [
        SITES,
        "name;Longitude (°);Latitude (°)\nA;-122,25;37,5\nB;-122,5;37,75\n",
        "site_lat,site_lng\n37.5 N,122.25° W\n37.75N,122.5W\n",
        SITES.removeprefix("lat,lon\n"),
        OPENCELLID.format(-122.25, 37.5) + OPENCELLID.format(-122.5, 37.75),
    ],
)
def test_site_lists(saved, text):
    assert read_sites(saved(text)).degrees.tolist() == [[-122.5, 37.75], [-122.25, 37.5]]


def test_rows_without_a_position_are_counted(saved):
    sites = read_sites(saved(SITES + "37.5,-122.25\n0,0\nNA,-122\n"))
    assert sites.describe() == (
        "3 positions, 2 distinct; skipped 1: missing value; skipped 1: no fix (0, 0)"
    )


@pytest.mark.parametrize("east", [(10.0, 10.02), (179.99, -179.99)])
def test_degrees_become_kilometres(saved, east):
    text = f"lat,lon\n60,{east[0]}\n60,{east[1]}\n"
    first, second = read_sites(saved(text)).nearest_km(2)
    assert math.dist(first, second) == pytest.approx(0.02 * 111.195 / 2)


def test_sites_are_taken_from_one_town(saved):
    text = "lat,lon\n10,10\n10,10.01\n20,20\n20,20.01\n"
    assert abs(read_sites(saved(text)).nearest_km(2)).max() < 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat\n37.5,-122.25\n", "line 2, column lat: '-122.25' is not a latitude"),
        ("48.1,11.5\n48.2,11.6\n", "add a header"),
        ("x,y\n1,2\n", "must be named lon"),
    ],
)
def test_site_errors(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_sites(saved(text))


def test_gains_are_in_physical_units():
    """With all sites 1 km from the macro station, the figures follow from the path loss."""
    scenario = draw_scenario(400, 400, 1, np.tile([1.0, 0.0], (400, 1)))
    noise_dbm = -174 + 9 + 10 * math.log10(180e3)
    signals_db = [user.signal_db for user in scenario.users]
    assert np.mean(signals_db) == pytest.approx(46 - 17 - 128.1 - noise_dbm, abs=1.2)
    assert np.std(signals_db) == pytest.approx(8, abs=1)
    network = make_network(scenario)
    nearest = np.bincount(network.link_user).argmax()  # of 400 users at 20 to 60 m: at 20 m
    nearest_db = 10 * np.log10(network.cross_gain[network.link_user == nearest])
    loss_db = 140.7 + 36.7 * math.log10(0.02)
    assert np.mean(nearest_db) == pytest.approx(-loss_db - noise_dbm, abs=1.2)
    assert np.std(nearest_db) == pytest.approx(10, abs=1)


@pytest.mark.parametrize(("cells", "users"), [(1, 1), (1, 9), (9, 1), (6, 3), (3, 40), (200, 50)])
def test_any_size_is_feasible_and_learnable(tmp_path, cellprice, cells, users):
    cellprice("new", "--cells", cells, "--users", users, "--out", tmp_path / "drop.toml")
    network = make_network(load_scenario(tmp_path / "drop.toml"))
    assert (len(network.cells), len(set(network.link_user))) == (cells, users)
    assert (network.margin >= learnable_margins(replace(network, total_max=20.0))).all()
    assert network.total_max > 100 * network.own_gain.max()


def test_a_large_drop_has_longer_slots_and_shares_processes(tmp_path, cellprice):
    path = tmp_path / "drop.toml"
    cellprice("new", "--cells", 21, "--out", path)
    plan = make_plan(load_scenario(path, overrides=['faults.+={type="kill", cells=["s4"]}']))
    assert (plan.slot_s, plan.report_every_s) == (0.01, 0.1)
    assert [len(station.members) for station in plan.stations] == [1, 1, 10, 10]


def test_the_seed_fixes_the_drop(cellprice):
    assert cellprice("new") == cellprice("new", "--seed", 1) != cellprice("new", "--seed", 2)


def test_a_file_is_never_overwritten(saved, cellprice):
    path = saved("mine")
    assert "the file exists" in cellprice("new", "--out", path, status=2)
    assert path.read_text() == "mine"


def test_too_few_sites(saved, cellprice):
    assert "only 2 distinct sites for 6" in cellprice("new", "--sites", saved(SITES), status=2)


def test_a_scenario_moves_with_its_measurements(saved, tmp_path, cellprice):
    (tmp_path / "here").mkdir()
    cellprice(
        *("new", "--cells", 2, "--out", tmp_path / "here/town.toml", "--sites", saved(SITES)),
        *("--delay-trace", saved("rtt_ms\n10\n30\n", name="here/délai.csv")),
        *("--gain-trace", saved("RSRP\n-80\n-90\n-85\n", name="here/gain.csv")),
    )
    moved = (tmp_path / "here").rename(tmp_path / "there") / "town.toml"
    scenario = load_scenario(moved)
    assert scenario.faults[0].series.delays_ms == [5, 15]
    assert {trace.offset_s for trace in make_network(scenario).own_traces.values()} == {0, 1}
    assert "(sample averages)" in cellprice("check", moved)


def test_a_speed_and_a_target_set_the_channel_and_the_margins(cellprice, tmp_path):
    out = tmp_path / "moving.toml"
    cellprice("new", "--cells=8", "--users=4", "--speed=14", "--target-sinr=20", "--out", out)
    scenario = load_scenario(out)
    assert (scenario.control.method, scenario.channels[0].speed_mps) == ("guard", 14)
    network = make_network(scenario)
    assert 10 * np.log10(network.signal / (1 + network.margin)) == pytest.approx(20, abs=0.02)
    assert all(len(each.place_km) == 2 for each in (*scenario.cells, *scenario.users))
    cellprice("new", "--target-sinr=99", "--out", tmp_path / "weak.toml")
    assert {user.margin_db for user in load_scenario(tmp_path / "weak.toml").users} == {-6.03}
