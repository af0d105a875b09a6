"""What `new`, `check` and `run` take and say about measured files."""

import tomllib

import pytest

from cellprice.building.load import load_scenario
from cellprice.cli import run
from cellprice.cli.main import main
from cellprice.errors import InputError

DRIVE = "time,ue,wait,power\n0,a,10,-80\n0,b,80,-90\n1,a,30,-80\n1,b,90,-100\n"
SITES = "lat,lon\n48.1,11.5\n48.11,11.5\n52.5,13.4\n52.51,13.4\n52.52,13.4\n"


def test_new_keeps_the_columns_units_and_selection(saved, tmp_path, cellprice):
    path, out = saved(DRIVE), tmp_path / "town.toml"
    cellprice(
        *("new", "--out", out, "--select", "b"),
        *("--delay-trace", path, "--delay-column", "wait", "--delay-unit", "ms"),
        *("--gain-trace", path, "--gain-column", "power", "--gain-unit", "dBm"),
    )
    scenario = load_scenario(out)
    assert scenario.faults[0].series.delays_ms == [40, 45]
    assert scenario.traces[0].factors == pytest.approx([20 / 11, 2 / 11])


def test_new_says_what_it_assumed_beside_the_scenario(saved, capsys):
    words = ["--delay-trace", str(saved(DRIVE)), "--column=wait", "--unit=us", "--select=ue=a"]
    with pytest.raises(SystemExit):
        main(["new", *words])
    output = capsys.readouterr()
    assert tomllib.loads(output.out)["faults"][0]["unit"] == "us"
    assert "table, column wait in ms, 2 samples (0 lost)" in output.err


def test_new_cuts_a_site_list_to_a_place(saved, cellprice):
    def drawn(text, *words):
        return cellprice("new", "--cells", 2, "--sites", saved(text), *words)

    assert drawn(SITES, "--near", "48,11.5") == drawn(SITES.partition("52.5")[0]) != drawn(SITES)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--column x", "--column needs --delay-trace or --gain-trace"),
        ("--delay-trace F --gain-unit dB", "--gain-unit needs --gain-trace"),
        ("--delay-trace F --gain-trace F --column x", "with two traces"),
        ("--delay-trace F --unit weeks", "unit"),
        ("--near 1,2", "--near needs --sites"),
        ("--sites F --near Munich", "not a latitude and a longitude"),
        ("--sites F --near 11.5,48.1", "0 sites are within 50 km"),
        ("--sites F --near 48.1,11.5 --radius-km 5", "2 sites are within 5 km"),
    ],
)
def test_new_refuses_options_that_do_not_fit(saved, cellprice, words, message):
    arguments = [saved(SITES) if word == "F" else word for word in words.split()]
    assert message in cellprice("new", *arguments, status=2)


@pytest.mark.parametrize("command", ["check", "run"])
def test_what_was_assumed_is_printed(saved, capsys, monkeypatch, command):
    def stop(*_):
        raise InputError("no station is started")

    monkeypatch.setattr(run, "launch", stop)
    path = saved("time,rtt_ms\n0,10\n1,NA\n2,lost\n")
    with pytest.raises(SystemExit):
        main([command, "paper", "--set", f"faults=[{{type='trace', file='{path}'}}]"])
    assert capsys.readouterr().out.splitlines()[:3] == [
        f"{path}: table, column rtt_ms in ms, 1 samples (1 lost)",
        "  time: 2 s, column time, in s (assumed)",
        "  skipped 1: missing value",
    ]
