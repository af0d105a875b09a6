"""A station whose messages wait: for its next turn, or because it cannot keep up."""

import asyncio

from cellprice.building.kinds import build_machine
from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.service.bodies import IncomingBody
from cellprice.station.pages import Page
from cellprice.station.runner import Runner
from cellprice.wire.endpoint import Endpoint, Moment


async def deliver(stream, lines, between=bool):
    body = IncomingBody(bool, bool)
    taking = asyncio.create_task(stream.incoming(body))
    await asyncio.sleep(0)
    for line in lines:
        between()
        body.parts.append(line)
        body.flush()
    body.end(complete=True)
    await taking


async def test_a_message_that_waited_for_a_turn_counts_from_the_slot_in_which_it_came():
    plan = make_plan(load_scenario("paper", duration="1h"))
    runner = Runner("run", plan, "s1", 1, build_machine(plan, "s1"))
    (stream,), macro = runner.links.streams(), Endpoint("run", "s1", 1)
    runner.start(0.0)
    clock = [0.0005]
    runner.run_clock.now_s = lambda: clock[0]
    lines = [macro.compose({"multiplier": [value]}, Moment(0, 0)) for value in (1.0, 2.0)]
    await deliver(stream, lines, lambda: clock.insert(0, clock[0] + 0.003))
    runner.seal()
    entries = Page.unpack(runner.outbox.choose()[0][0].journal).entries
    came = [(slot, detail[1]) for slot, kind, detail in entries if kind == "message"]
    assert came == [(4, {"multiplier": [1.0]}), (7, {"multiplier": [2.0]})]


async def test_waiting_messages_do_not_each_run_a_batch_of_slots(monkeypatch):
    monkeypatch.setattr("cellprice.station.runner._BATCH_S", -1.0)  # one slot fills a batch
    monkeypatch.setattr("cellprice.station.runner._CATCH_UP_S", 3600.0)
    plan = make_plan(load_scenario("paper", duration="1h"))
    runner = Runner("run", plan, "s1", 1, build_machine(plan, "s1"))
    (stream,), macro = runner.links.streams(), Endpoint("run", "s1", 1)
    runner.start(0.0)
    runner.run_clock.catch_up(10.0)

    await deliver(stream, [macro.compose({"multiplier": [1.0]}, Moment(0, 0)) for _ in range(20)])
    assert (stream.endpoint.received, runner.slots) == (20, 1)
    timing = asyncio.create_task(runner.keep_time())
    await asyncio.sleep(0)
    assert runner.slots == 2
    runner.finish()
    await timing
