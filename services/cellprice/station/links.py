"""A station's links: when each one sends, who dials it, and what is measured on it."""

import asyncio
import itertools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import httpx

from cellprice.machine import Vector
from cellprice.scenario.plan import Plan, StationPlan
from cellprice.service.open_files import FILES_A_LINK, require_open_files, spare_pairs
from cellprice.station.clock import Turns
from cellprice.station.link_measures import MEASURES, LinkMeasures
from cellprice.wire.dial import Dialer
from cellprice.wire.endpoint import Moment
from cellprice.wire.spares import SpareBudget
from cellprice.wire.stream import Stream

_HEARTBEAT_S = 0.1
"""A lost link sends no more often than this, so that little piles up behind a stall."""
_SENT_AT_ONCE = 16
"""Lines are made in groups and then written, since code runs slowly just after a system call.
The wait for the rest of its group counts in a line's round trip."""
_EXCHANGE_OVER_SENDING = 3.0
"""Reading a message, checking it and using it take about twice as long as sending one."""
_DIALED_AT_ONCE = 50
"""Thousands of connections that open together would all time out, and make slots late."""
_OPENING_S = 2.0
"""A link that takes longer to open holds up neither the others nor the start."""
_RETRY_S, _RETRY_S_A_LINK = 0.1, 0.005
"""The wait before a refused link tries again, and what each link of a large network adds."""


@dataclass
class _PeerLink:
    stream: Stream
    peer: str
    dials: bool
    lost: bool = False
    sent_s: float = -math.inf
    dialer: Dialer | None = None
    dialed_at: float = -math.inf

    def opening(self, now: float) -> bool:
        return bool(self.dialer and not self.dialer.opened and now < self.dialed_at + _OPENING_S)


class Links:
    def __init__(
        self, plan: Plan, station: StationPlan, turns: Turns, open_stream: Callable[[str], Stream]
    ) -> None:
        """Sending is spread over the turns of a report interval."""
        self._lost_after_s = plan.silence_bound_s
        self._report_slots = round(plan.report_every_s / plan.slot_s)
        self._report_every_s = plan.report_every_s
        self._links: dict[str, _PeerLink] = {}
        self._turns_taken, self._sending_s = 0, 0.0
        self._sending_at: dict[int, list[_PeerLink]] = {}
        self._due: dict[int, list[_PeerLink]] = {}
        members = set(station.members)
        for index, each in enumerate(plan.links):
            dials = each.dialer in members
            if dials or each.listener in members:
                link = _PeerLink(
                    open_stream(each.name), each.listener if dials else each.dialer, dials
                )
                self._links[each.name] = link
                place = turns.places[index % len(turns.places)]
                self._sending_at.setdefault(place, []).append(link)
        require_open_files(station.name, len(self._links), FILES_A_LINK)
        sides = {
            side: {name: link for name, link in self._links.items() if link.dials == dials}
            for side, dials in (("up", False), ("down", True))
        }
        self._measures = {
            side: LinkMeasures([link.stream.endpoint for link in links.values()])
            for side, links in sides.items()
            if links
        }
        self._many = len(plan.links) > _DIALED_AT_ONCE
        self._retry_s = max(_RETRY_S, _RETRY_S_A_LINK * len(plan.links)) * plan.slower
        share = len(sides["down"]) / max(len(plan.links), 1)
        self.spares = SpareBudget(int(share * spare_pairs(len(plan.links))))
        self.columns = {
            f"{side}_{measure}": list(sides[side])
            for side in self._measures
            for measure in MEASURES
        }

    def streams(self) -> list[Stream]:
        return [link.stream for link in self._links.values()]

    def dialers(self) -> list[Dialer]:
        return [link.dialer for link in self._links.values() if link.dialer]

    def listening(self, name: str) -> Stream | None:
        link = self._links.get(name)
        return link.stream if link and not link.dials else None

    def waiting_for(self) -> list[str]:
        silent = (
            each for each in self._links.values() if each.lost or not each.stream.endpoint.heard
        )
        return list(dict.fromkeys(link.peer for link in silent))

    def connecting(self) -> bool:
        """Whether the start should wait for links to open."""
        now, own = time.monotonic(), (link for link in self._links.values() if link.dials)
        return self._many and any(not link.dialer or link.opening(now) for link in own)

    def dial(self, client: httpx.AsyncClient, run: str, urls: dict[str, str]) -> None:
        """Dial the links whose address is new or, of many, the next few."""
        now = time.monotonic()
        room = _DIALED_AT_ONCE - sum(link.opening(now) for link in self._links.values())
        for name, url in urls.items():
            link = self._links.get(name)
            if room and link and link.dials and not (link.dialer and link.dialer.url == url):
                if link.dialer:
                    link.dialer.close()
                link.dialer = Dialer(
                    client, url, run, link.stream, self._report_every_s, self.spares, self._retry_s
                )
                link.dialed_at, room = now, room - 1

    def after_slot(self, slot: int) -> None:
        if links := self._sending_at.get(slot % self._report_slots):
            self._due[slot % self._report_slots] = links

    def send_due(self, now: Callable[[], Moment]) -> None:
        """Once a link, however many of its turns the slots just run have passed."""
        if not self._due:
            return
        due, self._due = list(itertools.chain.from_iterable(self._due.values())), {}
        began = time.monotonic()
        for first in range(0, len(due), _SENT_AT_ONCE):
            moment, lines = now(), []
            for link in due[first : first + _SENT_AT_ONCE]:
                if not link.lost or moment.seconds - link.sent_s >= _HEARTBEAT_S:
                    link.sent_s = moment.seconds
                    lines.append(link.stream.prepare(moment))
                    if link.dialer:
                        link.dialer.tend(moment.seconds)
            for body, line in filter(None, lines):
                body.write(line)
        self._turns_taken += len(due)
        self._sending_s += time.monotonic() - began

    def needs_slower(self) -> float:
        """Seconds of the wall clock that all the messages of one second of the run would take."""
        each_s = _EXCHANGE_OVER_SENDING * self._sending_s / max(self._turns_taken, 1)
        return each_s * len(self._links) / self._report_every_s

    def changes(self, now_s: float, began: Moment) -> Iterator[tuple[str, str, str]]:
        """Kind, link and text for each link that was lost or found since the last call."""
        for name, link in self._links.items():
            lost = now_s - (link.stream.endpoint.heard or began).seconds > self._lost_after_s
            if lost and not link.lost:
                yield "lost", name, f"nothing from {link.peer} for {self._lost_after_s:g} s"
            elif link.lost and not lost:
                yield "found", name, f"{link.peer} is heard again"
            link.lost = lost

    def sample(self, now: Moment, began: Moment) -> dict[str, Vector]:
        return {
            f"{side}_{name}": values
            for side, measures in self._measures.items()
            for name, values in zip(MEASURES, measures.sample(now, began), strict=True)
        }

    async def close(self) -> None:
        tasks = [task for dialer in self.dialers() for task in dialer.close()]
        for stream in self.streams():
            stream.close()
        await asyncio.gather(*tasks, return_exceptions=True)
