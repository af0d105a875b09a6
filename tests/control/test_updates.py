"""Single steps against arithmetic, and the barrier."""

import numpy as np
import pytest

from cellprice.control import AsspCell, CellSlot, Settings, Tariff
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.machine import Arrival
from networks import paper, uneven
from pricing_rig import Rig


def report(slots, total, incarnation=1):
    return Arrival({"slots": [slots], "interference": [total], "price": [1.0]}, incarnation, None)


def test_a_price_step():
    ones = np.ones(4)
    own = np.array([4.0, 4.0, 1.0, 4.0])
    slot = CellSlot(ones, 2 * ones, own, 0 * ones, 0.5 * ones, {})
    assert AsspCell(Tariff.of(uneven()), Settings()).step(slot) == pytest.approx(
        [
            1 + 0.01 * 2 * (0.7 / 1.2**2 - 0.25),
            1 + 0.01 * 2 * (0.5 / 0.9**2 - 0.25),
            1 + 0.01 * 2 * (0.5 / 0.9**2 - 1),
            1 + 0.01 * 2 * (0.85 / 1.6**2 - 0.25),
        ]
    )
    silent = slot._replace(own_gain=0.5 * ones)
    assert AsspCell(Tariff.of(uneven()), Settings()).step(silent).tolist() == [1, 1, 1, 1]


def test_gains_may_be_whole_numbers():
    tariff, ones, own = Tariff.of(uneven()), np.ones(4), np.array([4, 4, 1, 4])
    assert tariff.power(ones, own) == pytest.approx(
        [1 / 1.2 - 0.25, 1 / 0.9 - 0.25, 1 / 0.9 - 1, 1 / 1.6 - 0.25]
    )
    step = AsspCell(tariff, Settings()).step
    whole, real = (CellSlot(ones, ones, gain, ones, ones, {}) for gain in (own, 1.0 * own))
    assert step(whole).tolist() == step(real).tolist()


def test_multiplier_steps_use_the_mean_of_the_newest_report():
    macro = MacroMachine(paper(0.0), Settings(step=0.1, regularizer=2.0), 0.001)
    macro.receive("s1", report(10, 30.0))
    macro.step(0)
    assert macro.decisions() == pytest.approx([0.1 * (3 - 1), 0])
    macro.step(1)
    assert macro.decisions() == pytest.approx([0.98 * 0.2 + 0.2, 0])
    macro.receive("s1", report(14, 32.0))
    macro.step(2)
    assert macro.decisions() == pytest.approx([0.98 * 0.396 + 0.1 * (0.5 - 1), 0])


def test_no_slot_counts_twice_across_restarts():
    macro = MacroMachine(paper(0.0), Settings(step=1.0, regularizer=0.0), 0.001)

    def take(arrival):
        before = macro.decisions()[0]
        macro.receive("s1", arrival)
        macro.step(0)
        return macro.decisions()[0] - before + 1, macro.sample()["counted_slots"][0]

    assert take(report(10, 100.0)) == (10, 10)
    state = macro.state()
    macro = MacroMachine(paper(0.0), Settings(step=1.0, regularizer=0.0), 0.001)
    macro.restore(state)
    assert take(report(20, 120.0)) == (2, 20)
    assert take(report(10, 100.0)) == (2, 20)
    assert take(report(5, 15.0, incarnation=2)) == (3, 5)
    assert take(report(30, 999.0)) == (3, 5)


def test_naive_transmits_at_unit_power():
    cell = CellMachine(paper(), ["s1"], Settings("naive"), 1, 0.001)
    for slot in range(10_000):
        cell.step(slot)
    assert cell.sample()["interference_total"] / 10_000 == pytest.approx(3, rel=0.04)
    assert cell.decisions().tolist() == [0.9]


def test_without_delay_the_barrier_changes_nothing():
    waiting, free = (Rig(paper(), method).run(300) for method in ("sync", "assp"))
    assert waiting.prices() == pytest.approx(free.prices(), rel=1e-9)
    assert waiting.macro.decisions() == pytest.approx(free.macro.decisions(), rel=1e-9)


def rounds(rig):
    return rig.macro.message("s1")["rounds"][0]


def test_one_silent_cell_stops_everyone_until_it_leaves():
    def passes(cell, slot):
        return cell != "s3"

    rig = Rig(paper(), "sync").run(50).run(2, passes)
    before, caused = rig.decisions(), rig.hosts[0].sample()["interference_total"]
    assert rig.run(50, passes).decisions() == before
    assert rig.hosts[0].sample()["interference_total"] > caused
    rig.apply({"type": "leave", "cell": "s3"})
    assert rounds(rig.run(50, passes)) == 100
    rig.apply({"type": "join", "cell": "s3"})
    assert rounds(rig.run(50)) >= 148


@pytest.mark.parametrize("checkpointed", [True, False])
def test_the_barrier_survives_loss_and_restarts(checkpointed):
    random = np.random.default_rng(1)
    rig = Rig(paper(), "sync").run(20)
    states = [each.state() if checkpointed else None for each in (rig.macro, rig.hosts[1])]
    reached = rounds(rig.run(100))
    for restart in (lambda: rig.restart_macro(states[0]), lambda: rig.restart_host(1, states[1])):
        restart()
        rig.run(100, lambda cell, slot: random.random() > 0.3)
        assert reached + 15 < rounds(rig) < reached + 90
        reached = rounds(rig)
