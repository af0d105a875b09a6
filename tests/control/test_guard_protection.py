"""The windows that users get under guard: with loud links, hostile gains and wrong ones."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from cellprice.building.layout import draw_scenario
from cellprice.building.load import load_scenario
from cellprice.building.network import make_network, make_settings
from cellprice.building.plan import make_plan
from cellprice.control.base import Settings
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.simulation.loop import Loop
from cellprice.experiments.trials import Trials
from cellprice.faults.registry import make_fault
from cellprice.record.reader import Record
from cellprice.scenario.model import Scenario
from networks import random_network

HERE = Path(__file__).parent
CAR, WALK = ({"type": "shadowing", "speed_mps": speed} for speed in (14.0, 1.4))
OLD = [CAR, {"type": "estimate", "lag": "200ms"}]
WRONG = [WALK, {"type": "estimate", "error_db": 6.0, "error_lasts": "20s"}]


def late(slots):
    return {"type": "latency", "latency": f"{slots}ms"}


def guarded(source="paper", **changes):
    overrides = {"faults": [late(5)], **changes}
    return load_scenario(source, overrides=list(overrides.items()), method="guard")


def started(scenario, seeds):
    backhaul = Backhaul(0, round(scenario.report_every / scenario.slot), scenario.faults)
    events = [
        (round(e.at / scenario.slot), e.model_dump(exclude_none=True)) for e in scenario.events
    ]
    seeds = range(scenario.seed, scenario.seed + seeds)
    return Loop(
        make_network(scenario), make_settings(scenario), seeds, backhaul, events, scenario.slot
    )


def received(scenario, windows, seeds=1):
    """The loads as [window, seed, user] of windows that begin every 250 slots, and the revenue."""
    loop, margin = started(scenario, seeds), make_network(scenario).margin
    lives, caused = {}, [np.zeros(seeds * len(margin))]
    for quarter in range(4 * windows):
        loop.run_until(250 * (quarter + 1))
        lives |= dict.fromkeys(host.process.machine for host in loop.hosts)
        caused.append(sum(machine.caused() for machine in lives))
    totals = np.reshape(caused, (len(caused), seeds, -1))
    revenue = sum(machine.sample()["revenue_total"].sum() for machine in lives)
    return (totals[4:] - totals[:-4]) / 1000 / margin, revenue


def hostile_gains(network, random, slots):
    for slot in np.sort(random.integers(150, slots, 25)).tolist():
        cell = {"cell": str(random.choice(network.cells))} if random.random() < 0.5 else {}
        gains = {"cross_gain": 10 ** random.uniform(-2, 3), "own_gain": 10 ** random.uniform(0, 2)}
        yield slot, {"type": "gain", **cell, **gains}


@pytest.mark.parametrize("seed", range(8))
def test_no_window_passes_the_bound(seed):
    random, slots = np.random.default_rng(seed), 1500
    network = replace(random_network(seed, decades=3), total_max=1e6)
    window = int(random.choice([100, 200, 400]))
    faults = [
        make_fault(late(int(random.integers(1, 60))) | {"jitter": "20ms"}),
        make_fault({"type": "partition", "cells": ["c0"], "at": "700ms", "duration": "400ms"}),
    ]
    events = list(hostile_gains(network, random, slots))
    settings = Settings("guard", window_slots=window)
    loop = Loop(network, settings, [seed], Backhaul(0, 10, faults), events, 0.001)
    leases, totals = [], [np.zeros(len(network.link_cell))]
    for slot in range(slots):
        leases.append(loop.hosts[0].process.machine.outgoing()[-2])
        loop.run_until(slot + 1)
        totals.append(loop.hosts[0].process.machine.sample()["interference_total"])
    caused = np.diff(totals, axis=0) / (window * network.margin[network.link_user])
    caused, lease = (sliding_window_view(each, window, axis=0) for each in (caused, leases))
    beyond_budget = caused.sum(axis=2) - lease.mean(axis=2)
    room = 0.6 * lease[..., 0] + 0.4 * lease.max(axis=2)
    assert (beyond_budget <= room + caused.max(axis=2) + 1e-9).all()
    assert (beyond_budget > room / 4).any()
    assert (np.array(leases) @ np.eye(len(network.users))[network.link_user]).max() <= 1.25


def test_gains_that_all_rise_together_cause_no_outage():
    link = {"user": "m1", "cross_gain": 3.0, "own_gain": 3.0}
    door = {
        "users": [{"name": "m1", "margin_db": -3.0}],
        "cells": [{"name": f"s{at}", "links": [link]} for at in range(8)],
        "channels": [{"type": "plugin", "model": f"{HERE / 'door.py'}:Door"}],
    }
    assert 1 < received(guarded(**door), 12, seeds=2)[0].max() < 1.25
    assert received(guarded(**door, **{"control.guard_rule": 1}), 6)[0].max() > 1.25


def test_a_layout_with_a_very_loud_link_has_no_outage():
    drawn = draw_scenario(12, 4, 3, speed_mps=1.4)
    load, revenue = received(drawn, 12)
    earlier_load, earlier_revenue = received(guarded(drawn, **{"control.guard_rule": 1}), 12)
    assert load.max() < 1.25 < 2 < earlier_load.max()
    assert revenue > 0.97 * earlier_revenue


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ("pricing.total_max=4", "total_max is too low to silence s2/m1, s2/m2"),
        ("cells.s1.links.0={user='m1', cross_gain=1e4, own_gain=0.1}", "One transmission on s1/m1"),
    ],
)
def test_check_and_the_verdict_name_links_that_are_a_risk(change, advice, cellprice, tmp_path):
    assert advice in cellprice("check", "paper", "--set", change)
    assert advice[:16] not in cellprice("check", "paper")
    options = ["--set", change, "--duration=3s", "--simulate", "--out", tmp_path / "run"]
    cellprice("run", "paper", "--method=guard", *options)
    assert advice in (tmp_path / "run/summary.json").read_text()


def test_an_experiment_of_an_earlier_release_goes_on_with_its_rule(tmp_path):
    class Planned(Trials):
        simulated = False

        def _carry_out(self, plans):
            assert [plan.spec["control"]["guard_rule"] for _, plan in plans.values()] == [1]
            yield from dict.fromkeys(plans, self._earlier(*stored, same_slower=False)).items()

    folder = shutil.copytree(HERE.parent / "formats/2/guard", tmp_path / "runs/guard-seed1-old")
    with Record(folder) as record:
        today = Scenario.model_validate(record.plan.spec)
    assert today.control.guard_rule == 2
    first = today.control.model_copy(update={"guard_rule": 1})
    stored, told = [make_plan(today.model_copy(update={"control": first}))], []
    plans = [("", make_plan(today.model_copy(update={"seed": today.seed + n}))) for n in (0, 1)]
    Planned(tmp_path, told.append, 1).run(plans)
    assert "goes on with it" in told[0]
    assert told[1] == "1 of 2 runs were done before"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channels", "slots", "most_outage"), [(OLD, 5, 0.01), (OLD, 100, 0.02), (WRONG, 500, 0.05)]
)
def test_measurements_protect_users_from_wrong_gains(channels, slots, most_outage):
    changes = {"channels": channels, "faults": [late(slots)]}
    blind, blind_revenue = received(guarded(**changes), 20, seeds=8)
    load, revenue = received(guarded(**changes, measurement={}), 20, seeds=8)
    assert (load > 1.25).mean() <= most_outage < 0.2 < (blind > 1.25).mean()
    assert revenue > 0.6 * blind_revenue


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "most_cost"),
    [({}, 0.03), ({"every": "2ms"}, 0.03), ({"every": "200ms", "delay": "55ms"}, 0.06)],
)
def test_with_exact_gains_measuring_costs_little(table, most_cost):
    _, unmeasured = received(guarded(channels=[CAR]), 12, seeds=3)
    _, revenue = received(guarded(channels=[CAR], measurement=table), 12, seeds=3)
    assert revenue > (1 - most_cost) * unmeasured


@pytest.mark.slow
def test_measurements_protect_through_a_join_a_partition_and_restarts():
    faults = [
        late(5),
        {"type": "partition", "cells": ["s2"], "at": "4s", "duration": "3s"},
        {"type": "restart", "cells": ["mbs"], "at": "8s"},
        {"type": "restart", "cells": ["s1"], "at": "11s"},
    ]
    joins = {"cells.s3.active": False, "events": [{"type": "join", "cell": "s3", "at": "2s"}]}
    load, _ = received(guarded(channels=OLD, measurement={}, faults=faults, **joins), 16, seeds=6)
    assert (load > 1.25).mean() <= 0.01
    assert load[-12:].mean() > 0.6
