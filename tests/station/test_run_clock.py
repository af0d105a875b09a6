"""The run's time across restarts, suspends and steps of the wall clock."""

import time

import pytest

from cellprice.station.run_clock import RunClock, resumed_time_s
from console.bench import Bench

HOUR_S = 3600


@pytest.mark.parametrize(
    ("by_wall_s", "by_monotonic_s", "expected_s"),
    [
        (105, 105, 105),
        (105 + HOUR_S, 105, 105),
        (105 - HOUR_S, 105, 105),
        (400, -HOUR_S, 100),
        (400, HOUR_S, 400),
        (400, None, 400),
    ],
    ids=["plain", "suspend", "step back", "reboot", "reboot long ago", "earlier release"],
)
def test_a_resumed_clock_is_never_ahead(by_wall_s, by_monotonic_s, expected_s):
    origin = by_monotonic_s and time.monotonic() - by_monotonic_s
    resumed_s = resumed_time_s(time.time() - by_wall_s, origin, reached_s=100)
    assert resumed_s == pytest.approx(expected_s, abs=2)


def test_a_clock_moves_only_forward_and_only_when_clearly_behind():
    clock = RunClock(100)
    assert [clock.catch_up(each) for each in (5, 100.5)] == [0, 0]
    assert clock.catch_up(HOUR_S) > 0
    assert clock.now_s() >= HOUR_S


@pytest.mark.slow
def test_a_console_that_was_suspended_follows_its_stations_also_after_a_restart(tmp_path):
    with Bench(tmp_path, "--until-stopped") as bench:
        run = bench.begin()
        assert bench.check_in("s1", "another run", time_s=HOUR_S)["time_s"] < HOUR_S
        assert bench.check_in("s1", run, time_s=HOUR_S)["time_s"] >= HOUR_S
        assert bench.check_in("s2", run, time_s=1.0)["time_s"] >= HOUR_S
        bench.stop()
        bench.start("console")
        assert bench.check_in("s2", run)["time_s"] >= HOUR_S - 1
