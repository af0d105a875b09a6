"""A slot gives the same bits as plain Python, compiled, and through the controllers' ``step``."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from cellprice import scalar
from cellprice.building.kinds import build_machine
from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.building.plan import make_plan
from cellprice.control.base import Method, Settings
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.control.methods import METHODS
from cellprice.machine import Arrival
from cellprice.radio.projection import project, project_cell
from cellprice.radio.slot import Link
from cellprice.radio.tariff import Tariff
from networks import in_physical_units, paper, random_network, uneven

RESTLESS = (
    'channels=[{type="shadowing", speed_mps=60}, {type="traffic", on="50ms", off="50ms"},'
    ' {type="estimate", lag="20ms", error_db=2}]'
)
NETWORKS = {
    "uneven": uneven,
    "slack": lambda: paper(30.0),
    "tight": lambda: paper(-40.0),
    "physical": lambda: in_physical_units(paper()),
    "restless": lambda: make_network(load_scenario("paper", overrides=[RESTLESS])),
    **{f"random {seed}": lambda seed=seed: random_network(seed, decades=3) for seed in range(3)},
}


def history(network, settings, *, compiled=False, changes=None, same_macro=False):
    """With messages, a cell that leaves and joins, and a restart of both machines."""

    def build():
        return (
            CellMachine(network, network.cells, settings, 1, 0.001, compiled=compiled),
            MacroMachine(network, settings, 0.001, compiled=compiled),
        )

    (cells, macro), life, decisions = build(), 1, []
    first = network.cells[0]
    changes = changes or {
        140: {"type": "leave", "cell": first},
        175: {"type": "join", "cell": first},
    }
    for slot in range(0, 400, 7):
        before = cells.caused()
        for machine in (cells, macro):
            if slot in changes:
                machine.apply(changes[slot])
            decided = machine.run(slot, slot + 7)
            assert decided[-1].tolist() == machine.decisions().tolist()
            decisions += decided.ravel().tolist()
        if network.measuring:
            macro.take_measurement(slot, slot + 7, 2 * (cells.caused() - before) / 7)
        for cell in network.cells:
            macro.receive(cell, Arrival(cells.message(cell), life, 1))
            cells.receive(cell, Arrival(macro.message(cell), 1, 1))
        if slot == 252:
            states, (cells, fresh), life = (cells.state(), macro.state()), build(), 2
            cells.restore(states[0])
            if not same_macro:
                macro = fresh
                macro.restore(states[1])
    return np.array(decisions), cells.sample() | macro.sample()


def measuring(network):
    every = load_scenario("paper", overrides=['measurement={every="7ms"}'])
    return replace(network, measuring=make_network(every).measuring)


@pytest.mark.parametrize(
    ("method", "step"), [("assp", 0.01), ("assp", 30.0), ("assp", 1e30), ("guard", 0.01)]
)
@pytest.mark.parametrize("name", NETWORKS)
def test_every_form_makes_the_same_decisions(name, method, step, monkeypatch):
    network, settings, own = NETWORKS[name](), Settings(method, step), METHODS[method]
    plain = history(network, settings)
    np.testing.assert_equal(history(network, settings, compiled=True), plain)
    subclasses = (type("Subclass", (each,), {}) for each in (own.cell, own.macro))
    monkeypatch.setitem(METHODS, method, Method(*subclasses, own.power))
    with np.errstate(all="ignore"):
        np.testing.assert_equal(history(network, settings, compiled=True), plain)


@pytest.mark.parametrize("name", ["uneven", "restless"])
def test_prices_that_stay_do_so_in_every_form(name, monkeypatch):
    test_every_form_makes_the_same_decisions(name, "naive", 0.01, monkeypatch)


@pytest.mark.parametrize("name", ["restless", "physical", "random 1"])
def test_measurements_give_the_same_decisions_in_every_form(name, monkeypatch):
    network, settings = measuring(NETWORKS[name]()), Settings("guard", period_slots=7)
    plain, _ = history(network, settings)
    assert not np.array_equal(plain, history(network, Settings("guard"))[0])
    assert np.array_equal(plain, history(network, settings, compiled=True)[0])
    assert np.array_equal(plain, history(network, settings, same_macro=True)[0])
    own = METHODS["guard"]
    monkeypatch.setitem(METHODS, "guard", replace(own, macro=type("Subclass", (own.macro,), {})))
    assert np.array_equal(plain, history(network, settings)[0])


@pytest.mark.parametrize(("method", "period_slots"), [("assp", 0), ("guard", 0), ("guard", 7)])
@pytest.mark.parametrize("seed", range(20))
def test_no_allowed_values_make_plain_python_raise_an_error(method, period_slots, seed):
    random = np.random.default_rng(seed)

    def any_size(count=None):
        return 10 ** random.uniform(-30, 30, count)

    network = random_network(seed)
    links, cells = len(network.link_cell), len(network.cells)
    network = replace(
        network,
        cross_gain=any_size(links),
        own_gain=any_size(links),
        margin=any_size(len(network.users)),
        nu=any_size(cells) if seed % 2 else network.nu,
        power_cost=any_size() if seed % 4 > 1 else network.power_cost,
        total_min=0.0,
        total_max=any_size(),
    )
    changes = {
        slot: {"type": "gain", "cross_gain": any_size(), "own_gain": any_size()}
        for slot in (140, 210, 301)
    } | {175: {"type": "margin", "margin_db": random.uniform(-300, 300)}}
    network = measuring(network) if period_slots else network
    settings = Settings(method, period_slots=period_slots)
    plain, compiled = (
        history(network, settings, compiled=each, changes=changes) for each in (False, True)
    )
    assert np.isfinite(plain[0]).all()
    assert np.array_equal(plain[0], compiled[0])


@pytest.mark.parametrize("seed", range(10))
def test_one_cells_projection_is_that_of_arrays(seed):
    random = np.random.default_rng(seed)
    tariff = Tariff.of(replace(random_network(seed), total_min=2.0, total_max=5.0))
    for size in (0.1, 3.0, 1e50):
        wanted = random.normal(0, size, tariff.link_count)
        links = [Link(total_min=2.0, total_max=5.0, wanted=each) for each in wanted.tolist()]
        for cell in np.split(np.array(links), tariff.first_links[1:]):
            project_cell(cell.tolist())
        assert [link.price for link in links] == project(tariff, wanted).tolist()


@pytest.mark.parametrize(
    ("scenario", "overrides", "compiled"),
    [("paper", [], False), ("driving", ["hosts=1"], False), ("streets", [], True)],
)
def test_only_busy_stations_compile_their_loops(scenario, overrides, compiled):
    plan = make_plan(load_scenario(scenario, overrides=overrides))
    assert {build_machine(plan, each.name)._compiled for each in plan.stations} == {compiled}


def test_without_numba_loops_stay_plain(monkeypatch):
    expected = history(uneven(), Settings("guard"))
    monkeypatch.setitem(sys.modules, "numba", None)
    scalar.can_compile.cache_clear()
    try:
        np.testing.assert_equal(history(uneven(), Settings("guard"), compiled=True), expected)
    finally:
        scalar.can_compile.cache_clear()


USES_A_LOOP = """
import numpy as np
from cellprice import scalar
from helper import scaled

def fill(values):
    values[0] = scaled(values[0])

values = np.ones(1)
loop = scalar.bound(fill, values, compiled=True)
loop()
print(values[0], sum(loop.func.stats.cache_misses.values()))
"""


@pytest.mark.slow
def test_a_loop_is_compiled_once_and_again_when_what_it_calls_changes(tmp_path):
    (tmp_path / "loop.py").write_text(USES_A_LOOP)

    def result_and_compilations(factor):
        helper = f"FACTOR = {factor}\ndef scaled(value):\n    return FACTOR * value\n"
        (tmp_path / "helper.py").write_text(helper)
        command = [sys.executable, "-B", tmp_path / "loop.py"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, env=environment, text=True).split()

    found = [result_and_compilations(factor) for factor in (2.0, 2.0, 3.0)]
    assert found == [["2.0", "1"], ["2.0", "0"], ["3.0", "1"]]
