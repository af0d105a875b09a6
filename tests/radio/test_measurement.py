"""What users measure, and what a simulated macro station is given of it."""

from dataclasses import replace

import numpy as np
import pytest

from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.control import MacroController, Method
from cellprice.control.base import CellController, Settings
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.control.methods import METHODS
from cellprice.errors import InputError
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.simulation.loop import Loop
from cellprice.faults.registry import make_fault
from cellprice.radio.measurement import Meters
from cellprice.radio.network import Measuring
from networks import paper

EXACT = Measuring(every_slots=20, delay_slots=10, error_db=0, bias_db=0, step_db=0)
USUAL = replace(EXACT, error_db=1, step_db=1)


def test_a_reading_is_the_mean_with_the_bias_in_steps():
    meters = Meters(replace(EXACT, bias_db=2, step_db=3), "abc", [1])
    # Means of 0, 10 and -inf dB become 2 and 12, which are nearest to 3 and 12.
    assert meters.read(7, np.array([20.0, 200.0, 0.0])) == pytest.approx([10**0.3, 10**1.2, 0])


def test_errors_are_independent_and_depend_on_seed_user_and_period_alone():
    measuring = replace(EXACT, error_db=2, bias_db=-1)
    meters = Meters(measuring, "ab", [1, 2])
    read = np.array([meters.read(period, np.full(4, 20.0)) for period in range(3000)])
    errors_db = 10 * np.log10(read)
    assert errors_db.mean(axis=0) == pytest.approx([-1] * 4, abs=0.15)
    assert np.cov([*errors_db[1:].T, errors_db[:-1, 0]]) == pytest.approx(4 * np.eye(5), abs=0.4)
    assert Meters(measuring, "b", [2]).read(700, np.array([20.0])) == pytest.approx(read[700, 3])


def test_an_empty_table_means_the_usual_measurement():
    assert make_network(load_scenario("paper")).measuring is None
    assert make_network(load_scenario("paper", overrides=["measurement={}"])).measuring == USUAL
    coarse = load_scenario("paper", overrides=["measurement.delay=6ms", "slot=5ms"])
    assert make_network(coarse).measuring == replace(USUAL, every_slots=4, delay_slots=2)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("every=0ms", "at least one slot"),
        ("every=2.5ms", "a whole number of slots, not 2.5"),
        ("delay=1h", "at most 10000 times every"),
        ("error_db=-1", "0"),
    ],
)
def test_a_wrong_table_is_refused(setting, cause):
    with pytest.raises(InputError, match=f"measurement.{setting.partition('=')[0]}: .*{cause}"):
        load_scenario("paper", overrides=[f"measurement.{setting}"])


@pytest.fixture
def simulated(monkeypatch):
    """Gives what the macro controller sees in each slot, while all prices stay."""

    def simulate(measuring, slots, seeds=(1,), **fault):
        seen = {}

        class Watching(MacroController):
            def step(self, slot):
                seen[slot.number] = slot
                return slot.multiplier

        monkeypatch.setitem(METHODS, "watching", Method(CellController, Watching))
        backhaul = Backhaul(5, 10, [make_fault(fault)] if fault else [])
        network = replace(paper(), measuring=measuring)
        Loop(network, Settings("watching"), seeds, backhaul, (), 0.001).run_until(slots)
        return seen

    return simulate


def caused(cells, slots):
    machine = CellMachine(paper(), cells, Settings("watching"), 1, 0.001)
    machine.run(slots.start, slots.stop)
    return machine.caused()


@pytest.mark.parametrize("delay", [0, 10, 45])
def test_the_controller_gets_each_mean_after_the_delay(simulated, delay):
    seen = simulated(replace(EXACT, delay_slots=delay), 200)
    assert np.isnan(seen[19 + delay].measured).all()
    assert not seen[19 + delay].measured_slots
    for number, covered in ((79 + delay, range(40, 60)), (80 + delay, range(60, 80))):
        assert seen[number].measured_slots == covered
        assert seen[number].measured == pytest.approx(caused(paper().cells, covered) / 20)


def test_without_the_table_nothing_is_measured(simulated):
    assert np.isnan(simulated(None, 100)[99].measured).tolist() == [True, True]


def test_a_seed_measures_the_same_among_others(simulated):
    alone, together = simulated(USUAL, 200, [7]), simulated(USUAL, 200, [3, 7])
    for number in range(30, 200, 20):
        assert together[number].measured[2:] == pytest.approx(alone[number].measured)


@pytest.mark.parametrize("kind", ["partition", "kill", "pause"])
def test_a_cell_that_is_cut_off_is_felt_and_one_that_is_down_is_silent(simulated, kind):
    seen = simulated(EXACT, 1200, type=kind, cells=["s2"], at="105ms", duration="1s")
    for first, running in ((100, range(100, 105)), (500, range(0)), (1100, range(1105, 1120))):
        period = range(first, first + 20)
        of_s2 = caused(["s2"], period if kind == "partition" else running)
        felt = (caused(["s1", "s3"], period) + of_s2) / 20
        assert seen[first + 30].measured == pytest.approx(felt)


def test_a_checkpoint_keeps_the_newest_measurement():
    network = replace(paper(), measuring=USUAL)
    before, after = (MacroMachine(network, Settings(), 0.001) for _ in range(2))
    before.take_measurement(20, 40, np.array([0.5, 0.25]))
    after.restore(before.state())
    assert after.sample()["measured"].tolist() == [0.5, 0.25]
    assert after.state()["measurements.slots"].tolist() == [20, 40]
