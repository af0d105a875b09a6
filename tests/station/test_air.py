"""Both ends of the air in real runners, on a clock that the test moves."""

import asyncio

import numpy as np
import pytest

from cellprice.building.kinds import build_machine
from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.errors import RefusedMessageError
from cellprice.radio.air import AirSum, Totals
from cellprice.service.bodies import IncomingBody, OutgoingBody
from cellprice.station.pages import Page
from cellprice.station.runner import Runner
from cellprice.wire.endpoint import Endpoint, Moment
from cellprice.wire.telemetry import Instructions, NodeFault

EXACT = ["measurement={error_db=0, step_db=0}", 'channels=[{type="no_fading"}]']
BOTH, ONE = 6.0, 3.0
"""What m1 receives from s1 and s2, and from one of them."""


class Bench:
    """A cell's lines reach the macro station at once, unless they are ``held`` or ``lost``."""

    def __init__(self, *settings):
        self.plan = make_plan(load_scenario("paper", overrides=[*EXACT, *settings], method="naive"))
        self.now_ms, self.runners, self.tasks = 0, {}, []
        self.lines, self.bodies = {}, {}

    async def start(self, name):
        runner = Runner("run", self.plan, name, self.now_ms, build_machine(self.plan, name))
        self.runners[name] = runner
        for link, stream in runner.air.listening.items():
            body = self.bodies[link.removeprefix("air/")] = IncomingBody(bool, bool)
            self.tasks.append(asyncio.create_task(stream.incoming(body)))
        if name != "mbs":
            lines = self.lines[name] = []
            body = OutgoingBody(lambda chunk: lines.append(chunk.split(b"\r\n")[1]))
            self.tasks.append(asyncio.create_task(runner.air._stream.outgoing(body)))
        await asyncio.sleep(0)
        runner.start(self.now_ms / 1e3 - 1e-5)
        runner.run_clock.now_s = lambda: self.now_ms / 1e3 + 1e-5

    def run_until(self, end_ms, *, held=(), lost=(), frozen=()):
        while self.now_ms < end_ms:
            self.now_ms += 5
            for name, runner in self.runners.items():
                if name not in frozen:
                    runner.take_turn()
                if name in lost:
                    self.lines[name].clear()
                if name not in (*held, "mbs"):
                    self.bodies[name].parts += self.lines[name]
                    self.bodies[name].flush()
                    self.lines[name].clear()

    def given(self):
        """By a measurement's first slot: what m1 read, and how long after its last it came."""
        macro = self.runners["mbs"]
        macro.seal()
        entries = (
            e for each in macro.outbox.choose()[0] for e in Page.unpack(each.journal).entries
        )
        bodies = [(slot, detail[1]) for slot, kind, detail in entries if kind == "message"]
        return {
            body["slots"][0]: (round(body["measured"][0], 9), slot - body["slots"][1])
            for slot, body in bodies
        }

    def read(self):
        return {first: measured for first, (measured, _) in self.given().items()}


@pytest.fixture
async def bench(request):
    bench = Bench(*getattr(request, "param", ()))
    for name in ("s1", "s2", "s3", "mbs"):
        await bench.start(name)
    yield bench
    for task in bench.tasks:
        task.cancel()
    await asyncio.gather(*bench.tasks, return_exceptions=True)


def steady(first, end, measured=BOTH):
    return dict.fromkeys(range(first, end, 20), measured)


async def test_late_and_bunched_totals_delay_measurements_and_change_none(bench):
    bench.run_until(95)
    bench.run_until(400, held=["s1"])
    bench.run_until(515)
    assert bench.read() == steady(0, 500)
    assert [bench.given()[first][1] for first in (60, 80, 100, 480)] == [10, 306, 287, 10]
    assert bench.runners["mbs"].air.totals["air_late_total"] == 16


async def test_periods_whose_totals_were_lost_are_left_out(bench):
    bench.run_until(115)
    bench.run_until(195, lost=["s1"])
    bench.run_until(315)
    assert bench.read() == steady(0, 100) | steady(200, 300)


async def test_while_nobody_is_heard_nobody_is_taken_for_silent(bench):
    bench.run_until(115)
    bench.run_until(3000, lost=["s1", "s2", "s3"])
    bench.run_until(3495, lost=["s1"])
    bench.run_until(3615)
    assert bench.read() == steady(0, 100) | steady(3500, 3600)


async def test_a_process_that_vanishes_is_silent_and_is_felt_again_from_its_return(bench):
    bench.run_until(100)
    del bench.runners["s1"]
    bench.run_until(2010)
    await bench.start("s1")
    bench.run_until(2115)
    returning = {2000: ONE + ONE / 2}
    assert bench.read() == steady(0, 100) | steady(100, 2000, ONE) | returning | steady(2020, 2100)
    assert bench.given()[1500] == (ONE, 10)


async def test_one_that_ends_is_not_waited_for(bench):
    bench.run_until(100)
    bench.runners["s1"].finish()
    bench.run_until(155)
    assert bench.given()[120] == (ONE, 10)


@pytest.mark.parametrize(("stall_ms", "during"), [(900, BOTH), (1100, ONE), (3000, ONE)])
async def test_a_stalled_cell_is_felt_in_the_slots_that_it_runs(bench, stall_ms, during):
    bench.run_until(100)
    bench.run_until(100 + stall_ms, frozen=["s1"])
    bench.run_until(315 + stall_ms)
    expected = steady(120, 100 + stall_ms, during) | steady(120 + stall_ms, 300 + stall_ms)
    assert expected.items() <= bench.read().items()
    assert max(bench.read().values()) == BOTH


@pytest.mark.parametrize("name", ["s1", "mbs"])
@pytest.mark.parametrize("speed", [0.01, 0.7, 3.0])
async def test_a_wrong_clock_changes_no_measurement(bench, name, speed):
    fault = NodeFault(id=1, type="clock", start_s=0.1, end_s=0.6, speed=speed)
    bench.runners[name].take_instructions(Instructions(revision="", faults=[fault]))
    bench.run_until(1000)
    assert set(bench.read().values()) == {BOTH}
    first, (_, age) = bench.given().popitem()
    assert age == pytest.approx(10, abs=1)
    assert first == pytest.approx(bench.runners["mbs"].slots, abs=55), "by its own clock"


async def test_a_restarted_or_stalled_macro_station_goes_on_with_the_present(bench):
    bench.run_until(500)
    await bench.start("mbs")
    bench.run_until(615)
    bench.run_until(2615, frozen=["mbs"])
    bench.run_until(2715)
    assert bench.read() == steady(520, 600) | steady(2600, 2700)


@pytest.mark.parametrize("bench", [["measurement.every=1ms"]], indirect=True)
async def test_measurements_of_every_slot_do_not_stay_behind(bench):
    bench.run_until(200, held=["s1"])
    bench.run_until(300)
    assert bench.given().popitem() == (289, (BOTH, 10))


@pytest.mark.parametrize(
    "wrong", [{"caused": [1.0]}, {"caused": [-1.0, 0.0]}, {"period": [1e9]}, {"period": [-1.0]}]
)
async def test_wrong_totals_are_refused_and_change_nothing(bench, wrong):
    body = {"period": [1.0], "caused": [0.0, 0.0], "last": [0.0]} | wrong
    air = bench.runners["mbs"].air
    line = Endpoint("run", "air/s1", 7).compose(body, Moment(0, 0))
    with pytest.raises(RefusedMessageError):
        air.listening["air/s1"].endpoint.accept(line, Moment(0, 0), air._take)
    bench.run_until(115)
    assert bench.read() == steady(0, 100)


def test_a_period_cannot_come_twice():
    air = AirSum(["a"], users=1, every=20, patience=100)
    air.add("a", 1, Totals(1, np.array([2.0])), 20)
    with pytest.raises(RefusedMessageError):
        air.add("a", 1, Totals(1, np.array([3.0])), 21)
    assert air.take() == [2.0]
