"""Guard in the simulator: what its grants promise, and what users and cells really get."""

from dataclasses import replace

import numpy as np
import pytest

from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.control.base import Settings
from cellprice.control.guard.sharing import MOST_OVERLAP
from cellprice.experiments.simulation import processes
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.simulation.loop import Loop
from cellprice.faults.registry import make_fault
from cellprice.radio.clairvoyant import clairvoyant
from cellprice.radio.means import gains_at
from cellprice.station.journal import pack_state, unpack_state
from networks import in_physical_units, paper, random_network, uneven
from pricing_rig import Rig

NEAR = Backhaul(5, 10)
CAR = '{type="shadowing", speed_mps=14}'
RESTLESS = '{type="shadowing", speed_mps=60}, {type="traffic", on="300ms", off="300ms"}'


def paper_with(channels):
    return make_network(load_scenario("paper", overrides=[f"channels=[{channels}]"]))


def fault(kind, cells, at_ms, for_ms, **keys):
    times = {"at": f"{at_ms}ms", "duration": f"{for_ms}ms"}
    return make_fault({"type": kind, "cells": cells, **times, **keys})


def realised(network, backhaul=NEAR, *, windows=6, seeds=4, events=(), method="guard"):
    """Interference over the first margin as [window, seed, user], and revenue over the clairvoyant
    optimum's from the third window on."""
    loop = Loop(network, Settings(method), range(seeds), backhaul, events, 0.001)
    totals = []
    for window in range(windows):
        loop.run_until(1000 * (window + 1))
        totals.append(loop.hosts[0].process.machine.sample())
    caused = np.diff([each["interference_total"] for each in totals], axis=0, prepend=0)
    by_user = caused.reshape(windows, seeds, -1) @ np.eye(len(network.users))[network.link_user]
    earned = (totals[-1]["revenue_total"] - totals[1]["revenue_total"]).sum()
    times_s = np.arange(2.1, windows, 0.2)
    gains = [gains_at(replace(network, seed=seed), times_s) for seed in range(seeds)]
    best = clairvoyant(network, *map(np.concatenate, zip(*gains, strict=True))).revenue.sum()
    return by_user / 1000 / network.margin, earned / (200 * best)


@pytest.mark.slow
@pytest.mark.parametrize("checkpoint_s", [0.5, 1.0, 1000.0], ids=["recent", "old", "none"])
def test_grants_in_use_stay_within_the_margin(checkpoint_s, monkeypatch):
    monkeypatch.setattr(processes, "CHECKPOINT_S", checkpoint_s)
    monkeypatch.setattr(processes, "_START_S", 0.0)
    faults = [
        fault("latency", None, 0, 9000, latency="30ms", jitter="30ms"),
        fault("loss", None, 0, 9000, probability=0.2, burst=5),
        fault("reorder", ["s1"], 0, 9000, probability=0.2, latency="80ms"),
        fault("partition", ["s3"], 1200, 900),
        fault("kill", ["mbs"], 1500, 20),
        fault("partition", ["s2"], 2400, 500),
        fault("kill", ["s2"], 2600, 20),
        fault("kill", ["mbs"], 3300, 20),
        fault("kill", ["s2"], 3300, 20),
    ]
    events = [(700, {"type": "leave", "cell": "s1"}), (740, {"type": "join", "cell": "s1"})]
    network, seeds = paper_with(RESTLESS), 6
    backhaul = Backhaul({"s3": 120}, 10, faults)
    loop = Loop(network, Settings("guard"), range(seeds), backhaul, events, 0.001)
    held = np.zeros((4500, 2, 4 * seeds))
    for slot in range(len(held)):
        loop.run_until(slot + 1)
        for host in loop.hosts:
            *_, share, lease, _ = host.process.machine.outgoing()
            in_use = host.process.up and host.process.slots > 0
            held[slot][:, host.links] = np.array([share, lease]) * in_use
    shares, leases = held.reshape(len(held), 2, -1, 2).sum(axis=3).transpose(1, 0, 2)
    assert shares.max() <= 1 + 1e-9
    assert 1.05 < leases.max() <= 1 + MOST_OVERLAP + 1e-9
    assert leases[-300:].mean() > 0.9


def test_without_a_backhaul_budgets_add_up_to_no_more_than_the_margin():
    network = paper_with(RESTLESS)
    rig = Rig(network, "guard", [list(network.cells)]).run(600)
    rig.run(100, lambda cell, slot: cell != "s2").run(270, lambda cell, slot: False)
    budgets = rig.hosts[0].state()["_controller.budget"].reshape(2, 2).sum(axis=1)
    assert (budgets > 0.5 * network.margin).all()
    assert (budgets <= network.margin * (1 + 1e-9)).all()


def test_a_cell_that_has_heard_nothing_asks_its_highest_price():
    rig = Rig(paper(), "guard")
    for _ in range(2):
        assert list(rig.prices().values()) == [20, 10, 10, 20]
        rig.run(150, lambda cell, slot: False)


def test_a_checkpoint_holds_all_that_matters():
    network = paper_with(RESTLESS)
    straight, restored = (Rig(network, "guard", [list(network.cells)]) for _ in range(2))
    for _ in range(9):
        restored.restart_macro(unpack_state(pack_state(restored.macro.state())))
        restored.restart_host(0, unpack_state(pack_state(restored.hosts[0].state())))
        assert restored.run(47).decisions() == straight.run(47).decisions()


def test_hosting_changes_no_bit_on_a_moving_channel():
    network = replace(paper_with(RESTLESS), total_max=4.0)
    apart, together = (Rig(network, "guard", hosts) for hosts in (None, [["s3", "s1", "s2"]]))
    assert apart.run(500).decisions() == together.run(500).decisions()


def test_units_change_nothing():
    plain, physical = (
        Rig(network, "guard", [list(network.cells)]).run(500).prices()
        for network in (uneven(), in_physical_units(uneven()))
    )
    assert physical == pytest.approx(plain, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "backhaul", "least_revenue"),
    [
        pytest.param(uneven(), Backhaul(5, 100), 0.98, id="total_max binds, few reports"),
        pytest.param(replace(random_network(40), total_min=2.0), NEAR, 0.98, id="total_min binds"),
        pytest.param(paper_with('{type="rayleigh", doppler_hz=9.3}'), NEAR, 0.88, id="Jakes"),
        pytest.param(paper_with(CAR), NEAR, 0.93, id="car"),
        pytest.param(paper_with(CAR), Backhaul({"s2": 1000}, 10), 0.78, id="car, unequal delays"),
        pytest.param(paper_with('{type="traffic"}'), Backhaul(100, 10), 0.88, id="traffic"),
    ],
)
def test_users_are_protected_from_the_first_slot(network, backhaul, least_revenue):
    load, revenue = realised(network, backhaul, seeds=8)
    assert load.max() < 1.25
    assert (load > 1.1).mean() <= 0.05
    assert revenue > least_revenue


def test_links_that_seldom_transmit_use_their_budgets():
    load, revenue = realised(replace(paper(-30.0), total_max=200.0), seeds=24)
    assert load[2:].mean() == pytest.approx(1, abs=0.06)
    assert revenue > 0.92


def test_a_lowered_margin_is_kept_within_a_window():
    events = [(2000, {"type": "margin", "margin_db": -3.0})]
    load, _ = realised(paper(3.0), windows=4, events=events)
    assert load[2:] == pytest.approx(10**-0.6, rel=0.15)


def test_equal_budgets_ignore_the_bids_and_earn_less():
    network = replace(paper(), own_gain=np.array([3.0, 0.1, 0.1, 3.0]))
    (_, by_bids), (load, equal) = (
        realised(network, windows=3, method=method) for method in ("guard", "equal")
    )
    assert by_bids > 0.97 > 0.8 > equal
    assert 0.5 < load[1:].mean() < 0.8
