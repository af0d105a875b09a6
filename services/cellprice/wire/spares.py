"""When a link's connections are opened and dropped, live or simulated. No sockets, no clock.

Stalls are judged by echoes alone, so it does not matter where on the path packets are lost.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from cellprice.wire.endpoint import Endpoint
from cellprice.wire.lanes import REPEAT_AFTER, IncomingLane, OutgoingLane

_CALM_S = 5.0
"""Spares are dropped once nothing has stalled for this long."""
_DROP_EVERY_S = 1.0
"""One at a time, since what is in flight on a dropped connection is lost."""
_CHECK_S = 0.05
"""A link is looked at this often, or at each report if those are rarer."""
_STALL_CHECKS = 4
"""Together 0.2 s, TCP's shortest retransmission timer: a loss that costs less needs no spare."""
_STUCK_S = 1.0
"""A connection that lags this much while others deliver is deep in TCP's back-off, or has a
backlog, and is replaced."""
_FULL_S = 0.15
"""A line is full if check-ins and a link's newest messages both wait this long. Lost packets hold
up only some of them."""
_ROUND_TRIPS_TO_OPEN = 4
_PATIENCE_S = (6.0, 64.0)
"""A link that brings no echo for this long is dialed anew. The wait doubles each time it runs
out, so that a link whose delay is longer than the first wait still comes up."""


@dataclass
class SpareBudget:
    """What the links of one station may still take, in pairs of connections."""

    free: int
    queue_s: float = 0.0
    """The wait on the station's line, by its check-ins."""


class Spares:
    """Doubles the connections for as long as a link stalls, and slowly goes back to one."""

    def __init__(self, most: int, budget: SpareBudget) -> None:
        self.wanted = 1
        self._most = most
        self._budget = budget
        self._drop_at_s = 0.0

    def grow(self, now_s: float) -> None:
        """A link takes no more than it leaves, so that links which stall together share."""
        self.keep(now_s)
        doubled = min(2 * self.wanted, self._most)
        while self.wanted < doubled and self.wanted <= self._budget.free:
            self._change(+1)

    def useless(self, round_trip_s: float | None) -> bool:
        """Opening connections would only lengthen the queue of a full line."""
        return min(self._budget.queue_s, round_trip_s or 0.0) > _FULL_S

    def keep(self, now_s: float) -> None:
        self._drop_at_s = now_s + _CALM_S

    def shrink_if_calm(self, now_s: float, *, at_once: bool = False) -> None:
        if self.wanted > 1 and (at_once or now_s >= self._drop_at_s):
            self._drop_at_s = now_s + _DROP_EVERY_S
            self._change(-1)

    def release(self) -> None:
        self._change(1 - self.wanted)

    def _change(self, pairs: int) -> None:
        self.wanted += pairs
        self._budget.free -= pairs


@dataclass(eq=False)
class Connection:
    lane: IncomingLane | OutgoingLane
    drop: Callable[[], object] = field(init=False)
    lag: float = 0.0
    """Until it is open, the messages that it has missed."""


class ConnectionPolicy(ABC):
    """Of the end that dials. It begins with one connection each way."""

    def __init__(self, endpoint: Endpoint, spares: Spares, report_every_s: float) -> None:
        self._endpoint = endpoint
        self._spares = spares
        self._report_every_s = report_every_s
        self._check_s = max(_CHECK_S, report_every_s)
        self._ways: dict[type[IncomingLane | OutgoingLane], list[Connection]] = {
            OutgoingLane: [],
            IncomingLane: [],
        }
        self._next_check_s = -math.inf
        self._echoes = endpoint.echoes
        self._silent_checks = 0
        self._answered_s: float | None = None
        self._patience_s = _PATIENCE_S[0]
        self._line_down = False
        self._open(1)

    def tend(self, now_s: float) -> None:
        """Call at each report. A station that is not sending therefore sees no stall."""
        if now_s < self._next_check_s:
            return
        self._next_check_s = now_s + self._check_s - self._report_every_s / 2
        echoes = self._endpoint.echoes
        if echoes == self._echoes and self._answered_s is not None:
            self._when_silent(now_s, now_s - self._answered_s)
            return
        self._echoes, self._answered_s, self._silent_checks = echoes, now_s, 0
        self._line_down = False
        round_trip_s = self._endpoint.round_trip_s or 0.0
        shortest_s, longest_s = _PATIENCE_S
        self._patience_s = min(max(shortest_s, _ROUND_TRIPS_TO_OPEN * round_trip_s), longest_s)
        if self._spares.wanted > 1:
            self._look_after_spares(now_s, round_trip_s)

    @abstractmethod
    def _connect(self, connection: Connection) -> Callable[[], object]:
        """Begin to open it, and give what drops it."""

    def _unanswered(self) -> None:  # noqa: B027 - only a live link has anyone to tell
        """The link is about to be dialed anew."""

    def _worth_retrying(self, ended: Connection) -> bool:
        """A refusal is an answer: spares would only be refused too, so just the last is kept."""
        self._silent_checks = 0
        way = self._ways[type(ended.lane)]
        if len(way) > 1:
            way.remove(ended)
            return False
        ended.lane = type(ended.lane)()
        return True

    def _when_none_opens(self) -> None:
        """The line is down. Spares would all open together when it returns, and fill it."""
        self._line_down = True
        if self._spares.wanted > 1:
            self._spares.release()
            self._drop_all()
            self._open(1)

    def _stop(self) -> None:
        self._next_check_s = math.inf
        self._spares.release()
        self._drop_all()

    def _when_silent(self, now_s: float, silent_s: float) -> None:
        self._silent_checks += 1
        if silent_s > self._patience_s:
            self._answered_s = now_s
            self._patience_s = min(2 * self._patience_s, _PATIENCE_S[1])
            self._unanswered()
            self._drop_all()
            self._open(1)
        elif self._line_down or self._spares.useless(self._endpoint.round_trip_s):
            return
        elif self._silent_checks >= _STALL_CHECKS and silent_s > self._usual_gap_s():
            self._silent_checks = 0
            self._spares.grow(now_s)
            self._open(self._spares.wanted)

    def _usual_gap_s(self) -> float:
        """On a slow or narrow link a short silence is no stall, and spares would only fill it."""
        return (self._endpoint.round_trip_s or 0.0) / 2

    def _look_after_spares(self, now_s: float, round_trip_s: float) -> None:
        """Lags are counted in messages. A healthy connection lags by the others' turns."""
        spares, endpoint, every_s = self._spares, self._endpoint, self._report_every_s
        stalled = spares.wanted + max(_STALL_CHECKS * self._check_s, self._usual_gap_s()) / every_s
        stuck = REPEAT_AFTER + (_STUCK_S + _ROUND_TRIPS_TO_OPEN * round_trip_s) / every_s
        spares.shrink_if_calm(now_s, at_once=spares.useless(round_trip_s))
        for way in self._ways.values():
            for each in way:
                lag = each.lane.lag(endpoint)
                each.lag = each.lag + self._check_s / every_s if lag is None else lag
            slowest = max(way, key=lambda each: each.lag)
            if slowest.lag > stalled:
                spares.keep(now_s)
            if len(way) > spares.wanted or (len(way) > 1 and slowest.lag > stuck):
                way.remove(slowest)
                slowest.drop()
        self._open(spares.wanted)

    def _open(self, each_way: int) -> None:
        for make_lane, way in self._ways.items():
            while len(way) < each_way:
                connection = Connection(make_lane())
                connection.drop = self._connect(connection)
                way.append(connection)

    def _drop_all(self) -> None:
        for way in self._ways.values():
            while way:
                way.pop().drop()
