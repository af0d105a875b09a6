"""From a file of measurements to a scenario's series, and what `cellprice trace` says of it."""

import json
from pathlib import Path

import pytest

from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.building.plan import make_plan
from cellprice.errors import InputError
from cellprice.measurements.sites import read_sites
from cellprice.scenario import traces
from cellprice.scenario.model import Scenario
from cellprice.scenario.observations import read_observations
from cellprice.scenario.read import BUILT_IN
from cellprice.scenario.validation import parse_fault

DATA = Path(__file__).parents[3] / "shared/data"
PING = "icmp_seq=1 time=10 ms\nicmp_seq=3 time=30 ms\n"
measured_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the measured data is other people's and is not part of the project"
)


def test_trace_shows_what_was_understood(saved, cellprice):
    path = saved("time,delay_ms\n0,10\n1,NA\n2,30\n")
    assert cellprice("trace", path).splitlines() == [
        "format   table",
        "column   delay_ms",
        "unit     ms",
        "samples  2 (0 lost)",
        "skipped  1: missing value",
        "time     2 s, column time, in s (assumed)",
        "median   20",
        "p95      29",
    ]


def test_trace_names_a_file_that_is_missing(tmp_path, cellprice):
    assert "none.csv: No such file" in cellprice("trace", tmp_path / "none.csv", status=2)


@measured_data
@pytest.mark.parametrize(
    ("name", "column", "figures"),
    [
        ("lat_ping_5g_oran.txt", None, [874, 4, 29.2, 47.97]),
        ("lat_cicv5g_rural.txt", None, [1219, 0, 41, 5792.2]),
        ("lat_cicv5g_rural.txt", "rsrp(db)", [980, 0, -96, -85]),
        ("chan_cicv5g_strong_to_weak.txt", "rsrp(db)", [1001, 0, -87, -74]),
        ("chan_ucc_driving.csv", "RSRP", [1152, 0, -85, -61]),
        ("chan_ucc_driving.csv", "PINGAVG", [77, 0, 86, 278.2]),
    ],
)
def test_measured_traces(cellprice, name, column, figures):
    options = ["--column", column] if column else []
    facts = json.loads(cellprice("trace", DATA / name, "--json", *options))
    assert [facts[key] for key in ("samples", "lost", "median", "p95")] == pytest.approx(figures)


@measured_data
def test_measured_sites():
    assert read_sites(DATA / "sites_opencellid_sf.csv").rows == 1999


def test_half_of_a_round_trip_goes_each_way(saved):
    saved(PING, name="ping.txt")
    text = (BUILT_IN / "paper.toml").read_text() + '[[faults]]\ntype = "trace"\nfile = "ping.txt"'
    series = load_scenario(saved(text)).faults[-1].series
    assert (series.times_ms, series.delays_ms) == ([0, 1000, 2000], [5, None, 15])


def test_a_run_takes_the_start_of_a_long_trace_if_that_outlasts_it(saved, monkeypatch):
    monkeypatch.setattr(traces, "MAX_RUN_SAMPLES", 20)
    path = saved("rtt_ms\n" + "8\n" * 30)
    settings = [f"faults=[{{type='trace', file='{path}'}}]"]
    plan = make_plan(load_scenario("paper", overrides=settings, duration="20s"))
    assert plan.faults[0].series.delays_ms == [4] * 20
    with pytest.raises(InputError, match="at most 20 samples, which last 20 s here"):
        make_plan(load_scenario("paper", overrides=settings, duration="21s"))


def test_only_a_table_can_be_one_way(saved, tmp_path):
    fault = {"type": "trace", "file": saved("delay_ms\n10\n").name, "one_way": True}
    assert parse_fault(fault, tmp_path).series.delays_ms == [10]
    saved(PING)
    with pytest.raises(InputError, match="ping gives round trips"):
        parse_fault(fault, tmp_path)


@pytest.mark.parametrize("text", ["t,RSRP\n0,-80\n1,0\n2,-90\n", "t,path loss\n0,100\n2,110\n"])
def test_the_plan_keeps_a_gain_trace(saved, text):
    path = saved(text)
    settings = [f'traces.+={{name="t", file="{path}"}}', "cells.s1.links.0.cross_trace=t"]
    plan = make_plan(load_scenario("paper", overrides=settings))
    path.unlink()
    trace = make_network(Scenario.model_validate(plan.spec)).cross_traces[0]
    assert trace.factors == pytest.approx([20 / 11, 2 / 11])
    assert trace.times_s.tolist() == [0, 2]


def test_a_delay_is_not_a_gain(saved):
    with pytest.raises(InputError, match=r"traces\.t: .*not an RSRP or a path loss"):
        load_scenario("paper", overrides=[f'traces.+={{name="t", file="{saved(PING)}"}}'])


def test_observations_are_read_as_any_table(saved):
    path = saved("Weights\nx;y\n[kg];[m]\n1,5;2\n3;4\n")
    assert read_observations(path, ["y", "x"]).rows.tolist() == [[2, 1.5], [4, 3]]
    with pytest.raises(InputError, match="line 3: wrong number of fields"):
        read_observations(saved("x,y\n1,2\n3\n5,6\n"), ["x"])


def test_trace_points_to_a_second_column_that_fits(saved, cellprice):
    facts = json.loads(cellprice("trace", saved("RSRP,rtt_ms\n-80,10\n"), "--json"))
    assert (facts["column"], facts["samples"], facts["median"]) == ("rtt_ms", 1, 10)
    assert facts["notes"] == ["give the column to read another, such as RSRP"]
