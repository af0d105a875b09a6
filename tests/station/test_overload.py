"""A station that cannot keep up with its slots."""

import asyncio

from cellprice.scenario.build import make_plan
from cellprice.scenario.kinds import build_machine
from cellprice.scenario.load import load_scenario
from cellprice.station.runner import Runner
from cellprice.wire.endpoint import Endpoint, Moment


async def test_waiting_messages_do_not_each_run_a_batch_of_slots(monkeypatch):
    monkeypatch.setattr("cellprice.station.runner._BATCH_S", -1.0)  # one slot fills a batch
    monkeypatch.setattr("cellprice.station.runner._CATCH_UP_S", 3600.0)
    plan = make_plan(load_scenario("paper", duration="1h"))
    runner = Runner("run", plan, "s1", 1, build_machine(plan, "s1"))
    (stream,), macro = runner.links.streams(), Endpoint("run", "s1", 1)
    runner.start(0.0)
    runner.run_clock.catch_up(10.0)

    async def lines():
        for _ in range(20):
            yield macro.compose({"multiplier": [1.0]}, Moment(0.0, 0))

    await stream.incoming(lines())
    assert (stream.endpoint.received, runner.slots) == (20, 1)
    timing = asyncio.create_task(runner.keep_time())
    await asyncio.sleep(0)
    assert runner.slots == 2
    runner.finish()
    await timing
