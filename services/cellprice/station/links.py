"""A station's links: when each one sends, who dials it, and what is measured on it."""

import asyncio
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import httpx
import numpy as np

from cellprice.machine import Vector
from cellprice.scenario.plan import Plan, StationPlan
from cellprice.service.open_files import FILES_A_LINK, require_open_files, spare_pairs
from cellprice.wire.dial import Dialer
from cellprice.wire.endpoint import Moment
from cellprice.wire.spares import SpareBudget
from cellprice.wire.stream import Stream

_HEARTBEAT_S = 0.1
"""A lost link sends no more often than this, so that little piles up behind a stall."""
_MEASURES = ("round_trip_ms", "staleness_slots", "silent_s", "received")


@dataclass
class _PeerLink:
    stream: Stream
    peer: str
    dials: bool
    lost: bool = False
    sampled_echoes: int = 0
    prompted_s: float = -math.inf
    dialer: Dialer | None = None


class Links:
    def __init__(
        self, plan: Plan, station: StationPlan, stride: int, open_stream: Callable[[str], Stream]
    ) -> None:
        """Sending is spread over the report interval, at slots that are multiples of ``stride``."""
        self._lost_after_s = plan.silence_bound_s
        self._report_slots = round(plan.report_every_s / plan.slot_s)
        self._report_every_s = plan.report_every_s
        self._links: dict[str, _PeerLink] = {}
        self._sending_at: dict[int, list[_PeerLink]] = {}
        members = set(station.members)
        for index, each in enumerate(plan.links):
            dials = each.dialer in members
            if dials or each.listener in members:
                link = _PeerLink(
                    open_stream(each.name), each.listener if dials else each.dialer, dials
                )
                self._links[each.name] = link
                self._sending_at.setdefault(index * stride % self._report_slots, []).append(link)
        require_open_files(station.name, len(self._links), FILES_A_LINK)
        sides = {
            side: {name: link for name, link in self._links.items() if link.dials == dials}
            for side, dials in (("up", False), ("down", True))
        }
        self._sides = {side: links for side, links in sides.items() if links}
        share = len(sides["down"]) / max(len(plan.links), 1)
        self._spares = SpareBudget(int(share * spare_pairs(len(plan.links))))
        self.columns = {
            f"{side}_{measure}": list(links)
            for side, links in self._sides.items()
            for measure in _MEASURES
        }

    def streams(self) -> list[Stream]:
        return [link.stream for link in self._links.values()]

    def listening(self, name: str) -> Stream | None:
        link = self._links.get(name)
        return link.stream if link and not link.dials else None

    def waiting_for(self) -> list[str]:
        silent = (
            each for each in self._links.values() if each.lost or not each.stream.endpoint.heard
        )
        return list(dict.fromkeys(link.peer for link in silent))

    def dial(self, client: httpx.AsyncClient, run: str, urls: dict[str, str]) -> None:
        """Dial every link whose address is new."""
        for name, url in urls.items():
            link = self._links.get(name)
            if link and link.dials and not (link.dialer and link.dialer.url == url):
                if link.dialer:
                    link.dialer.close()
                link.dialer = Dialer(
                    client, url, run, link.stream, self._report_every_s, self._spares
                )

    def after_slot(self, slot: int, now_s: float) -> None:
        for link in self._sending_at.get(slot % self._report_slots, ()):
            if not link.lost or now_s - link.prompted_s >= _HEARTBEAT_S:
                link.prompted_s = now_s
                link.stream.prompt()
                if link.dialer:
                    link.dialer.tend(now_s)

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
        fields: dict[str, Vector] = {}
        for side, links in self._sides.items():
            rows = np.array([_measure(link, now, began) for link in links.values()])
            fields |= {f"{side}_{name}": rows[:, index] for index, name in enumerate(_MEASURES)}
        return fields

    async def close(self) -> None:
        dialers = [link.dialer for link in self._links.values() if link.dialer]
        tasks = [task for dialer in dialers for task in dialer.close()]
        for stream in self.streams():
            stream.close()
        await asyncio.gather(*tasks, return_exceptions=True)


def _measure(link: _PeerLink, now: Moment, began: Moment) -> tuple[float, float, float, float]:
    endpoint = link.stream.endpoint
    fresh_s = endpoint.round_trip_s if endpoint.echoes != link.sampled_echoes else None
    link.sampled_echoes = endpoint.echoes
    return (
        math.nan if fresh_s is None else fresh_s * 1e3,
        now.slot - endpoint.answered.slot if endpoint.answered else math.nan,
        max(now.seconds - (endpoint.heard or began).seconds, 0.0),
        endpoint.received,
    )
