"""BBR's measure of the path: the most packets a second that recent rounds delivered."""

from collections import deque
from typing import NamedTuple
from weakref import WeakKeyDictionary

from cellprice.proxy.tcp.scoreboard import Segment

_REMEMBERED_ROUNDS = 10


class _Mark(NamedTuple):
    """How things stood when a segment left."""

    delivered: int
    delivered_s: float
    flight_began_s: float
    short_of_data: bool


class DeliveryRate:
    def __init__(self) -> None:
        self.packets_per_s = 0.0
        self.largest_batch = 0
        """The most packets that one recent acknowledgement told of."""
        self.round_began = False
        self.short_of_data = False
        """Of the last sample: it shows the application's rate, and not the path's."""
        self.delivered = 0
        self._marks: WeakKeyDictionary[Segment, _Mark] = WeakKeyDictionary()
        self._delivered_s = self._flight_began_s = 0.0
        self._short_until = self._round_end = self._round = 0
        self._rates: deque[tuple[int, float]] = deque()
        self._batches = deque([0], maxlen=_REMEMBERED_ROUNDS)

    def discount(self, flying: int) -> None:
        """Samples say little of the path until what is now in flight has arrived."""
        self._short_until = max(self.delivered + flying, 1)

    def begin_round(self) -> None:
        self._round_end = self.delivered

    def sending(self, segment: Segment, now_s: float, *, idle: bool) -> None:
        if idle:
            self._delivered_s = self._flight_began_s = now_s
        self._marks[segment] = _Mark(
            self.delivered, self._delivered_s, self._flight_began_s, self._short_until > 0
        )

    def measure(self, arrived: list[Segment], now_s: float, least_round_trip_s: float) -> None:
        newest = max(arrived, key=lambda each: (each.sent_s, each.end))
        mark = self._marks[newest]
        self.delivered += len(arrived)
        self._delivered_s, self._flight_began_s = now_s, newest.sent_s
        if self.delivered > self._short_until:
            self._short_until = 0
        self.short_of_data = mark.short_of_data
        self.round_began = mark.delivered >= self._round_end
        if self.round_began:
            self.begin_round()
            self._round += 1
            self._batches.append(0)
        self._batches[-1] = max(self._batches[-1], len(arrived))
        self.largest_batch = max(self._batches)
        interval_s = max(newest.sent_s - mark.flight_began_s, now_s - mark.delivered_s)
        rate = (self.delivered - mark.delivered) / max(interval_s, least_round_trip_s)
        if rate >= self.packets_per_s or not mark.short_of_data:
            self._remember(rate)

    def _remember(self, rate: float) -> None:
        rates = self._rates
        while rates and rates[-1][1] <= rate:
            rates.pop()
        rates.append((self._round, rate))
        while rates[0][0] < self._round - _REMEMBERED_ROUNDS:
            rates.popleft()
        self.packets_per_s = rates[0][1]
