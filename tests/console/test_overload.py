"""When the console calls for a slower run, from what the stations say of their load."""

from types import SimpleNamespace

import pytest

from cellprice.console import overload
from cellprice.wire.telemetry import Load


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(overload, "time", clock)
    return clock


def first_call(clock, steps, needs, slower=1.0):
    """Each step is its length and its share of late slots. Gives when, and what is called for."""
    watch, slots, late = overload.Overload(slower), 0, 0
    for length_s, share in [(0, 0), *steps]:
        clock.now += length_s
        slots, late = slots + int(1000 * length_s), late + int(1000 * length_s * share)
        watch.of_station("s1", Load(slots=slots, late_slots=late, needs_slower=needs))
        if needed := watch.slower_needed():
            return clock.now, needed
    return None


CALM = [(0.25, 0.0)] * 40


@pytest.mark.parametrize(
    "steps",
    [
        [(0.25, 0.005)] * 80,
        [(0.25, 0.9)] * 12 + CALM,
        [*CALM, (6.0, 1.0), *CALM],
        ([(0.25, 0.9)] * 12 + CALM) * 3,
    ],
    ids=["a few late slots", "a slow start", "one long stall", "hiccups far apart"],
)
def test_a_run_that_fits_is_not_slowed(clock, steps):
    assert first_call(clock, steps, needs=0.6) is None


@pytest.mark.parametrize(
    ("steps", "needs", "slower", "call"),
    [
        ([(0.25, 0.1)] * 80, 0.6, 1, (4, 1.5)),
        ([(0.25, 0.1)] * 80, 0.6, 4, (4, 6)),
        ([(2.5, 0.7)] * 9, 3.2, 1, (2.5, 5)),
        ([(1.0, 1.0)] * 9, 1e9, 1, (2, 1000)),
    ],
    ids=["lasting", "lasting though slowed", "far too much", "hopeless"],
)
def test_one_that_does_not_fit_is_found_within_seconds(clock, steps, needs, slower, call):
    assert first_call(clock, steps, needs, slower) == call


@pytest.mark.parametrize(("cores", "needed"), [(0.7, None), (0.99, 1.5)])
def test_a_proxy_that_never_rests_counts_too(clock, cores, needed):
    watch = overload.Overload(1.0)
    for clock.now in range(6):
        watch.of_proxy(cores * clock.now)
    assert watch.slower_needed() == needed
