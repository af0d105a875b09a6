"""Loading and checking scenarios."""

import json
import re
from pathlib import Path

import pytest

from cellprice.building.load import load_scenario
from cellprice.errors import InputError
from cellprice.scenario.model import Scenario
from cellprice.scenario.read import BUILT_IN

DOCS = Path(__file__).parents[2] / "docs"
PAPER = (BUILT_IN / "paper.toml").read_text()


def test_check_prints_the_reference_optimum(cellprice):
    assert "Optimal revenue 2.307481 (closed form)" in cellprice("check", "paper")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_files_saved_on_windows_load(saved, encoding):
    assert load_scenario(saved(PAPER.replace("\n", "\r\n"), encoding)) == load_scenario("paper")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("control.stpe=1", "control.stpe: unknown key; did you mean 'step'?"),
        ("cells.s2.links.m2.crossgain=1", "cells.s2.links.1.crossgain: unknown key; did you mean"),
        ("pricing.seed=1", "it belongs at the top"),
        ("margin_db=1", "it belongs in users or events"),
        ("pricing={}", "pricing.power_cost: this key is required"),
        ('users={name="m1"}', "write [[users]]"),
        ("slot=3", "slot: 3 is not a duration"),
        ("slot=-3ms", "is negative"),
        ("slot=0ms", "at least 1us"),
        ("slot=3ms", "report_every: must be a whole number of slots"),
        ("duration=9000h", "longer than a year"),
        ("control.step=nan", "control.step: must be a finite number, not nan"),
        ("users.m1.margin_db=inf", "users.m1.margin_db: must be a finite number"),
        ("users.m1.margin_db=3dB", "without quotes or a unit"),
        ("cells.s1.links.0.own_gain=-1", "own_gain: must be positive, not -1"),
        ("cells.s1.links.0.own_gain=1e300", "own_gain: must be at most 1e+30"),
        ("pricing.total_min=30", "must not exceed total_max"),
        ("users.m2.name=m1", "users: duplicate name 'm1'"),
        ("cells.s2.links.1.user=m1", "cells.s2.links: duplicate name 'm1'"),
        ("cells.s1.name=mbs", "the macro station's name"),
        ("cells.s1.name=a/b", "cells.0.name: 'a/b'"),
        ("cells.s1.links.0.user=m11", "unknown user 'm11'; did you mean 'm1'?"),
        ("cells.s1.links.0.own_trace=t", "unknown trace 't'"),
        ("users.m1.margin_db=-90", "users.m1.margin_db: no allowed price"),
        ("control.method=asp", "control.method: unknown method"),
        ('faults.0.cells=["s9"]', "faults.0: unknown cell 's9'"),
        ("faults.0.probability=0.1", "does not apply to a latency fault"),
        ('faults.+={type="trace", file="~nobody-here/x"}', "faults.1: "),
        ('faults.+={type="trace", file="a\\u0000"}', "not a file's name"),
        ('events.+={type="margin"}', "events.0: a margin event needs margin_db"),
        ('events.+={type="gain", cell="s1", user="m2", own_gain=1}', "has no link to user"),
        ("users.m7.margin_db=1", "no entry 'm7'"),
        ("seed.x=1", "a plain value has no key"),
        ("seed", "write KEY=VALUE"),
        ("a." * 5000 + "a=1", "nested too deeply"),
        ("name=" + "[" * 5000, "at most 64 characters"),
    ],
    ids=lambda value: value[:40],
)
def test_errors_name_the_key_and_the_cause(setting, message):
    with pytest.raises(InputError, match=f"^paper: .*{re.escape(message)}"):
        load_scenario("paper", overrides=[setting])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("seed = 1\nslot = 1ms\n", "line 2.*a duration needs quotes"),
        ("name = “paper”\n", "straight quotes"),
        ("a = 0,1\n", "decimals with a point"),
        ('file = "C:\\data\\ping.txt"\n', "single quotes"),
        ('\nname = "café"'.encode("cp1252"), "line 2: not valid UTF-8"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a." * 100_000 + "a = 1", "line 1: a key is nested too deeply"),
        ("seed = " + "9" * 5000, "not valid TOML"),
        (PAPER + '[[users]]\nname = "u"\nmargin_db = 0\n' * 999, "users: .*at most 1000"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_broken_file_is_bad_input(saved, cellprice, content, message):
    error = cellprice("check", saved(content), status=2)
    assert re.fullmatch(rf"error: .*sample\.txt: .*{message}.*\n", error)


def test_a_misspelt_built_in_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'paper'"):
        load_scenario("papr")


@pytest.mark.parametrize(
    "settings",
    [
        ['events.+={type="margin", user="m1", margin_db=-90, at="5s"}'],
        ['events.+={type="gain", cell="s1", cross_gain=1e9, at="5s"}'],
        [
            "cells.s1.active=false",
            "cells.s1.links.0.cross_gain=1e9",
            'events.+={type="join", cell="s1", at="5s"}',
        ],
    ],
)
def test_an_event_cannot_make_a_margin_unmeetable(settings):
    with pytest.raises(InputError, match=r"events\.0: after it no allowed price .* of m1"):
        load_scenario("paper", overrides=settings)


def test_events_are_judged_in_order_of_time_and_together_within_a_moment():
    louder = 'events.+={type="gain", cell="s1", cross_gain=1e9, at="5s"}'
    looser = 'events.+={{type="margin", margin_db=100, at="{}"}}'
    for moment in ("4s", "5s"):
        assert len(load_scenario("paper", overrides=[louder, looser.format(moment)]).events) == 2
    with pytest.raises(InputError, match=r"events\.1"):
        load_scenario("paper", overrides=[looser.format("6s"), louder])


def test_set_reaches_entries_by_place_name_and_wildcard():
    settings = ["users.*.margin_db=4", "users.m2.margin_db=5", "faults.0.latency=50ms"]
    scenario = load_scenario("paper", overrides=settings, method="sync", seed=7, duration="2min")
    assert [user.margin_db for user in scenario.users] == [4, 5]
    assert scenario.faults[0].latency == 0.05
    assert (scenario.control.method, scenario.seed, scenario.duration) == ("sync", 7, 120)


def test_a_scenario_survives_the_record():
    scenario = load_scenario("uneven")
    assert Scenario.model_validate(json.loads(scenario.model_dump_json())) == scenario


def test_the_manual_s_example_loads(saved):
    example = re.search(r"```toml\n(.*?)```", (DOCS / "scenarios.md").read_text(), re.S)[1]
    assert load_scenario(saved(example)).events[0].at == 20


def test_the_published_schema_is_current(cellprice):
    published = json.loads((DOCS / "scenario.schema.json").read_text())
    assert json.loads(cellprice("schema")) == published, "cellprice schema > the published file"
    assert published["properties"]["slot"]["default"] == "1ms"
