"""Spare connections, over a network in virtual time that can stall, lose and delay."""

import asyncio
import contextlib
import random
from collections import deque

import httpx
import pytest

from cellprice.proxy.limits import MAX_CONNECTIONS
from cellprice.scenario.model import MAX_CELLS
from cellprice.service import open_files
from cellprice.service.bodies import IncomingBody, OutgoingBody
from cellprice.wire.dial import Dialer
from cellprice.wire.spares import SpareBudget, Spares
from cellprice.wire.transport import BODY, WRITER
from wire.ends import REPORT_S, End

MOST = 16
_TURNS = 6
"""Of the event loop, for a line to pass every task on its way."""


class Connection(httpx.AsyncByteStream):
    def __init__(self, link, way):
        self.link, self.way = link, way
        self.stalled = link.stalls(way)
        self.lines = deque()
        self.receiving, self.sending = IncomingBody(bool, bool), OutgoingBody(self.write)

    def write(self, chunk):
        line = chunk.split(b"\r\n")[1]
        self.link.sent.append(line)
        if not self.link.loses():
            self.lines.append((self.link.now_s + self.link.latency_s, line))

    def release(self):
        while self.lines and not self.stalled and self.lines[0][0] <= self.link.now_s:
            self.receiving.parts.append(self.lines.popleft()[1])
            self.receiving.flush()

    async def aclose(self):
        self.link.open.remove(self)
        self.task.cancel()


class Link(httpx.AsyncBaseTransport):
    """Senders' sockets never fill up, as when the stall is beyond the proxy."""

    def __init__(self, most):
        self.now_s = self.latency_s = 0.0
        self.cell, self.macro = (End(most, lambda: self.now_s) for _ in range(2))
        self.stalls = lambda way: False
        self.loses = lambda: False
        self.budget = SpareBudget(99)
        self.refuses = self.down = False
        self.open, self.sent, self.attempts, self.most_open = [], [], 0, 0

    async def handle_async_request(self, request):
        self.attempts += 1
        if self.refuses:
            raise httpx.ConnectError("refused")
        if self.down:
            began_s = self.now_s
            while self.down and self.now_s < began_s + 2:
                await asyncio.sleep(0)
            if self.down:
                raise httpx.ConnectTimeout("no answer")
        connection = Connection(self, request.url.path.rpartition("/")[2])
        self.open.append(connection)
        if connection.way == "down":
            connection.task = asyncio.create_task(self.macro.stream.outgoing(connection.sending))
            return httpx.Response(200, stream=connection, extensions={BODY: connection.receiving})
        connection.task = asyncio.create_task(self.macro.stream.incoming(connection.receiving))
        async with contextlib.aclosing(connection):
            await request.extensions[WRITER](connection.sending)
        return httpx.Response(204)

    async def run(self, seconds):
        """The age of the cell's newest answered message, at each report."""
        ages_s = []
        for _ in range(round(seconds / REPORT_S)):
            self.now_s += REPORT_S
            for end in (self.cell, self.macro):
                end.send()
            self.dialer.tend(self.now_s)
            for _ in range(_TURNS):
                await asyncio.sleep(0)
                for connection in self.open:
                    connection.release()
            self.most_open = max(self.most_open, len(self.open))
            answered = self.cell.stream.endpoint.answered
            ages_s.append(self.now_s - (answered.seconds if answered else 0))
        return ages_s

    def stall(self, way, count=MOST):
        for connection in [each for each in self.open if each.way == way][:count]:
            connection.stalled = True


@contextlib.asynccontextmanager
async def linked(most=MOST):
    link = Link(most)
    async with httpx.AsyncClient(transport=link) as client:
        link.dialer = Dialer(
            client, "http://peer:1", "run", link.cell.stream, REPORT_S, link.budget, retry_s=0
        )
        try:
            yield link
        finally:
            await asyncio.gather(*link.dialer.close(), return_exceptions=True)


async def widen(link):
    """A second's silence, which opens every spare."""
    link.latency_s = 1.0
    await link.run(1)
    link.latency_s = 0.0
    await link.run(1.2)
    assert len(link.open) == 2 * MOST


async def test_a_clean_link_opens_no_spare_and_adds_nothing_to_its_messages():
    async with linked() as link:
        await link.run(5)
        assert link.attempts == 2
        assert not any(b"also" in line for line in link.sent)


@pytest.mark.parametrize("way", ["up", "down"])
async def test_a_stall_is_passed_and_the_spares_are_dropped_later(way):
    async with linked() as link:
        await link.run(1)
        link.stall(way)
        assert max(await link.run(3)) < 0.35
        assert max(await link.run(10)) < 0.05
        assert len(link.open) == 2


@pytest.mark.parametrize("way", ["up", "down"])
async def test_stalled_connections_get_no_new_messages_and_are_replaced(way):
    async with linked() as link:
        await widen(link)
        link.stall(way, MOST - 1)
        await link.run(0.3)
        assert max(await link.run(3)) < 0.05
        assert not any(each.stalled for each in link.open)


async def test_lost_connection_attempts_are_passed_too():
    async with linked() as link:
        link.stalls = lambda way: link.attempts <= 8
        assert max(await link.run(2)) < 0.8


async def test_a_single_connection_waits_behind_its_stall():
    async with linked(most=1) as link:
        await link.run(1)
        link.stall("up")
        assert max(await link.run(3)) > 2.9
        assert link.attempts == 2


async def test_a_slow_link_goes_back_to_one_connection_each_way():
    async with linked() as link:
        link.latency_s = 0.5
        await link.run(25)
        assert link.attempts <= 2 * MOST
        assert len(link.open) == 2
        assert max(await link.run(2)) < 1.05


async def test_a_partitioned_link_stays_within_its_limit_and_recovers():
    async with linked() as link:
        link.stalls = lambda way: True
        await link.run(30)
        assert link.most_open == 2 * MOST
        assert link.attempts <= 3 * 2 * MOST
        for connection in link.open:
            connection.stalled = False
        assert (await link.run(0.5))[-1] < 0.05


async def test_a_peer_that_refuses_is_not_sent_spares():
    async with linked() as link:
        link.refuses = True
        await link.run(2)
        link.refuses = False
        await link.run(1)
        assert link.most_open == 2


async def test_spares_do_not_make_up_for_messages_lost_whole():
    async with linked() as link:
        await widen(link)
        draws, before = random.Random(1), len(link.macro.heard)
        link.loses = lambda: draws.random() < 0.3
        await link.run(20)
        assert (len(link.macro.heard) - before) * REPORT_S / 20 == pytest.approx(0.7, abs=0.03)
        link.loses = lambda: False
        await link.run(25)
        assert len(link.open) == 2


async def test_the_listener_keeps_no_more_streams_than_the_limit():
    macro = End(connections=3)
    waiting = [asyncio.create_task(macro.stream.outgoing(OutgoingBody(bool))) for _ in range(5)]
    assert await asyncio.gather(*waiting[:2]) == [None, None]
    assert macro.stream.sending_on == 3
    macro.stream.close()
    await asyncio.gather(*waiting)


def test_links_that_stall_together_share_the_budget():
    budget = SpareBudget(20)
    links = [Spares(MOST, budget) for _ in range(4)]
    for spares in links * 5:
        spares.grow(0.0)
    assert min(spares.wanted for spares in links) >= 4
    assert sum(spares.wanted - 1 for spares in links) == 20 - budget.free <= 20
    for spares in links:
        spares.release()
    assert budget.free == 20


@pytest.mark.parametrize("limit", [256, 1024, 4096, 2**17])
@pytest.mark.parametrize("links", [3, 30, 190, 1000, MAX_CELLS])
def test_spares_fit_the_open_files_and_connections_of_the_proxy(limit, links, monkeypatch):
    monkeypatch.setattr(open_files, "raise_file_limit", lambda: limit)
    if spares := open_files.spare_pairs(links):
        assert links + 4 * (links + spares) < limit
        assert 2 * (links + spares) < MAX_CONNECTIONS
    assert spares or links > 30


async def test_spares_do_not_all_open_when_a_line_that_was_down_returns():
    async with linked() as link:
        await link.run(1)
        link.down = True
        for way in ("up", "down"):
            link.stall(way)
        await link.run(10)
        link.down, link.most_open = False, 0
        ages_s = await link.run(2)
        assert (link.most_open, ages_s[-1] < 0.05) == (2, True)
        await widen(link)
        assert link.most_open == 2 * MOST


@pytest.mark.parametrize(("down", "cause"), [(True, "a firewall"), (False, "buffers streams")])
async def test_a_link_that_never_worked_names_the_likely_cause(down, cause):
    async with linked(most=1) as link:
        link.down, link.stalls = down, lambda way: True
        await link.run(6.5)
        assert cause in link.dialer.problem


async def test_a_full_line_gets_no_spares_and_loses_those_that_it_had():
    async with linked() as link:
        await widen(link)
        link.latency_s, link.budget.queue_s = 0.3, 0.3
        await link.run(2)
        link.stall("up")
        await link.run(2)
        assert len(link.open) == 2
