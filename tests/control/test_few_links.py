"""The machines on plain floats against the general ones."""

import numpy as np
import pytest

from cellprice.control.base import Settings
from cellprice.control.cell import CellMachine
from cellprice.control.few_links import FewLinksCell, FewLinksMacro, has_few_links
from cellprice.control.macro import MacroMachine
from cellprice.machine import Arrival
from cellprice.scenario.build import make_network
from cellprice.scenario.load import load_scenario
from networks import in_physical_units, paper, random_network, uneven

NETWORKS = {
    "paper": paper,
    "uneven": uneven,
    "slack": lambda: paper(30.0),
    "tight": lambda: paper(-40.0),
    "physical": lambda: in_physical_units(paper()),
    "driving": lambda: make_network(load_scenario("driving")),
    "traffic": lambda: make_network(
        load_scenario("paper", overrides=['channels=[{type="traffic", on="50ms", off="50ms"}]'])
    ),
    **{f"random {seed}": lambda seed=seed: random_network(seed, decades=3) for seed in range(4)},
}


def history(cell_type, macro_type, network, settings):
    """With messages, a cell that leaves and joins, and a restart of both machines."""

    def build():
        return (
            cell_type(network, network.cells, settings, 1, 0.001),
            macro_type(network, settings, 0.001),
        )

    (cells, macro), life, decisions = build(), 1, []
    changes = {100: "leave", 150: "join"}
    for slot in range(400):
        for machine in (cells, macro):
            if slot in changes:
                machine.apply({"type": changes[slot], "cell": network.cells[0]})
            machine.step(slot)
            decisions.append(machine.decisions().tobytes())
        for cell in network.cells if slot % 7 == 0 else ():
            macro.receive(cell, Arrival(cells.message(cell), life, 1))
            cells.receive(cell, Arrival(macro.message(cell), 1, 1))
        if slot == 250:
            states, (cells, macro), life = (cells.state(), macro.state()), build(), 2
            cells.restore(states[0])
            macro.restore(states[1])
    return decisions, cells.sample() | macro.sample()


@pytest.mark.parametrize("step", [0.01, 30.0, 1e200])
@pytest.mark.parametrize("name", NETWORKS)
def test_they_make_the_same_decisions_bit_for_bit(name, step):
    network, settings = NETWORKS[name](), Settings(step=step)
    with np.errstate(all="ignore"):
        plain, plain_sample = history(FewLinksCell, FewLinksMacro, network, settings)
        general, sample = history(CellMachine, MacroMachine, network, settings)
    assert plain == general
    # NumPy's logarithm may differ from the C library's in the last bit.
    assert plain_sample.pop("rate_total") == pytest.approx(sample.pop("rate_total"), rel=1e-12)
    np.testing.assert_equal(plain_sample, sample)


def test_only_the_published_rule_has_them():
    assert has_few_links(Settings(), 4)
    others = [(Settings(), 100), (Settings("guard"), 1), (Settings(stale_slots=3), 1)]
    assert not any(has_few_links(*each) for each in others)
