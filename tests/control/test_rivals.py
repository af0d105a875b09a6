"""The paper's own asynchrony, dual descent, and the tuning of the barrier's step."""

from dataclasses import replace

import numpy as np
import pytest

from cellprice.control import CellSlot, Settings, Tariff
from cellprice.control.assp import AsspCell, StaleCell
from cellprice.control.cell import CellMachine
from cellprice.control.dual import DualCell
from cellprice.control.stale import Past
from cellprice.experiments.simulation.ensemble import simulate
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.study import Study
from networks import paper, steady, uneven

ONES = np.ones(4)


def test_a_stale_step_takes_the_old_gradient_at_the_new_multiplier():
    tariff, random = Tariff.of(uneven()), np.random.default_rng(1)
    stale, plain = StaleCell(tariff, Settings(stale_slots=3)), AsspCell(tariff, Settings())
    slots = [CellSlot(*random.uniform(1, 4, (5, 4)), {}) for _ in range(9)]
    for at, slot in enumerate(slots):
        old = slots[max(at - 3, 0)]._replace(multiplier=slot.multiplier)
        assert stale.step(slot) == pytest.approx(slot.price + plain.step(old) - old.price)


def test_a_random_age_is_even_up_to_the_bound():
    past, random = (
        Past(Settings(stale_slots=4, staleness="random"), 1, 50),
        np.random.default_rng(1),
    )
    ages = [slot - past.swap([np.full(50, slot)], random.random(50))[0] for slot in range(200)]
    assert np.bincount(np.ravel(ages[4:]).astype(int)) / 9800 == pytest.approx([0.2] * 5, abs=0.015)


def test_random_staleness_survives_a_checkpoint_and_any_hosting():
    def machine(cells):
        return CellMachine(paper(), cells, Settings(stale_slots=9, staleness="random"), 1, 0.001)

    together, alone, restored = machine(["s1", "s2"]), machine(["s2"]), machine(["s2"])
    for slot in range(60):
        if slot == 30:
            restored.restore(alone.state())
        for each in (together, alone, restored):
            each.step(slot)
    assert together.decisions()[1:].tolist() == alone.decisions().tolist()
    assert restored.decisions().tolist() == alone.decisions().tolist()


@pytest.mark.slow
def test_the_papers_rule_holds_at_100_slots_and_breaks_at_200():
    holds, breaks = (
        steady(
            paper(),
            simulate(
                paper(), Settings(stale_slots=tau), slots=8000, seeds=range(8), sample_slots=50
            ),
        )
        for tau in (100, 200)
    )
    assert holds.revenue == pytest.approx(1, abs=0.1)
    assert holds.rms < 0.4 < 1 < breaks.rms


def test_dual_descent_answers_the_multiplier_at_once_and_reaches_the_optimum():
    cell = DualCell(Tariff.of(paper()), Settings())
    slot = CellSlot(ONES, 2 * ONES, np.array([4.0, 4.0, 2.0, 0.5]), ONES, 1.5 * ONES, {})
    assert cell.step(slot) + 0.1 == pytest.approx(np.sqrt(1.6 * np.array([4, 4, 2, 1.1])))
    result = steady(
        paper(),
        simulate(paper(), Settings("dual"), slots=8000, seeds=range(4), backhaul=Backhaul(5, 10)),
    )
    assert (result.revenue, result.worst) == pytest.approx((1, 1), abs=0.05)


@pytest.mark.slow
def test_the_barrier_gets_a_better_step_in_comparisons_unless_one_is_set():
    study = Study("paper", ["faults=[]"], "10s", compares=True)

    def step(study, method="sync"):
        return study.plans(method, "delay", "50ms")[0].spec["control"]["step"]

    def error(step):
        ensemble = simulate(
            paper(), Settings("sync", step), slots=10_000, seeds=range(8), backhaul=Backhaul(50, 10)
        )
        return steady(paper(), ensemble).rms

    assert error(step(study)) < error(0.01) / 2
    unchanged = (replace(study, compares=False), replace(study, overrides=["control.step=0.01"]))
    assert [*map(step, unchanged), step(study, "assp")] == [0.01] * 3
