"""A station's times in a slowed run."""

import time

import pytest

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.station.faults import NodeFaults
from cellprice.station.run_clock import RunClock, resumed_time_s
from cellprice.wire.telemetry import NodeFault


def test_a_slowed_clock_catches_up_and_resumes_in_the_time_of_the_run(monkeypatch):
    passed = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: 500 + passed[0])
    monkeypatch.setattr(time, "time", lambda: 9000 + passed[0])
    clock = RunClock(10, slower=2.5)
    passed[0] = 5
    assert clock.now_s() == 12
    assert (clock.catch_up(20), clock.now_s()) == (8, 20)
    stored = clock.wall_origin(), clock.origin
    passed[0] = 15
    assert resumed_time_s(*stored, reached_s=20, slower=2.5) == 24
    assert resumed_time_s(stored[0], None, reached_s=20, slower=2.5) == 24


@pytest.mark.parametrize(
    ("slower", "alive_s", "now_s", "back_s"),
    [(1, 4.9, 5.4, 5.4), (4, 4.9, 5.1, 5.4), (4, 5.5, 6, 6), (4, 4.9, 60, 60), (4, 1, 2, 2)],
    ids=["real time", "slowed", "killed from outside", "long away", "before the fault"],
)
def test_a_restart_takes_as_much_of_the_run_at_any_speed(slower, alive_s, now_s, back_s):
    faults = NodeFaults([NodeFault(id=1, type="restart", start_s=5, end_s=5)])
    assert faults.back_s(alive_s, now_s, slower) == pytest.approx(back_s)


def test_slower_is_no_part_of_the_problem_and_only_a_given_one_makes_another_plan():
    plain, given = (make_plan(load_scenario("paper", overrides=o)) for o in ([], ["slower=2.5"]))
    assert (plain.slower, given.slower, given.spec) == (1, 2.5, plain.spec)
    assert plain.model_copy(update={"slower": 3}).digest() == plain.digest() != given.digest()
