"""What the sender knows of the segments that it has sent, and RACK's rule for calling one lost."""

import heapq
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto

SEGMENT_BYTES = 1448
"""What an Ethernet frame carries after the headers of IP and of TCP with time stamps."""
_INSTANT_S = 1e-9


class Status(Enum):
    FLYING = auto()
    LOST = auto()
    SACKED = auto()
    """It is known to have arrived, behind a hole."""
    GONE = auto()
    """Acknowledged in order, or merged into the one before it."""


@dataclass(slots=True, eq=False, weakref_slot=True)
class Segment:
    start: int
    end: int
    status: Status = Status.FLYING
    sent_s: float = 0.0
    resent: bool = False
    following: "Segment | None" = field(default=None, repr=False)

    def __lt__(self, other: "Segment") -> bool:
        return self.start < other.start


class Scoreboard:
    def __init__(self) -> None:
        self.acknowledged = 0
        self.sent = 0
        """Both count bytes from the start of the stream."""
        self.first: Segment | None = None
        self.last: Segment | None = None
        self.outstanding = 0
        self.sacked = 0
        self.flying: OrderedDict[Segment, None] = OrderedDict()
        """In the order in which they were last sent."""
        self._lost: list[Segment] = []
        self._newest_arrived = (-1.0, 0)
        self._newest_round_trip_s = 0.0

    def append(self, size: int) -> Segment:
        segment = Segment(self.sent, self.sent + size)
        if self.first and self.last:
            self.last.following = segment
        else:
            self.first = segment
        self.last, self.sent = segment, segment.end
        self.outstanding += 1
        return segment

    def launch(self, segment: Segment, now_s: float) -> None:
        segment.status, segment.sent_s = Status.FLYING, now_s
        self.flying[segment] = None
        self.flying.move_to_end(segment)

    def merge_following(self, segment: Segment) -> None:
        """A retransmission takes along the small segments behind it that fit in the packet."""
        while (
            (following := segment.following)
            and following.status is not Status.SACKED
            and following.end - segment.start <= SEGMENT_BYTES
        ):
            self._remove(following)
            segment.end, segment.following = following.end, following.following
        if segment.following is None:
            self.last = segment

    def acknowledge(self, upto: int) -> tuple[list[Segment], bool]:
        """The segments not known before to have arrived, and whether any covered was resent."""
        news, resent = [], False
        while self.first and self.first.end <= upto:
            if self.first.status is not Status.SACKED:
                news.append(self.first)
            resent |= self.first.resent
            self._remove(self.first)
            self.first = self.first.following
        self.acknowledged = upto
        return news, resent

    def sack(self, arrivals: Iterable[tuple[Segment, int]]) -> list[Segment]:
        """Each arrival is a segment and where it ended when it was sent."""
        news = []
        for segment, end in arrivals:
            if segment.status in (Status.FLYING, Status.LOST) and end == segment.end:
                self.flying.pop(segment, None)
                segment.status = Status.SACKED
                self.sacked += 1
                news.append(segment)
        return news

    def note_arrival(self, segment: Segment, now_s: float, least_round_trip_s: float) -> None:
        round_trip_s = now_s - segment.sent_s
        if segment.resent and round_trip_s < least_round_trip_s - _INSTANT_S:
            return  # it was an earlier copy that arrived
        self._newest_round_trip_s = round_trip_s
        self._newest_arrived = max(self._newest_arrived, (segment.sent_s, segment.end))

    def detect_losses(self, now_s: float, reordering_s: float) -> tuple[int, float]:
        """RFC 8985: a segment is lost once a later one has arrived and its own time is up.

        Gives the number lost, and how long until the time of the other suspects is up.
        """
        overdue, wait_s = [], 0.0
        for segment in self.flying:
            if (segment.sent_s, segment.end) >= self._newest_arrived:
                break
            left_s = segment.sent_s + self._newest_round_trip_s + reordering_s - now_s
            if left_s <= _INSTANT_S:
                overdue.append(segment)
            else:
                wait_s = left_s
        self._lose(overdue)
        return len(overdue), wait_s

    def time_out(self, now_s: float) -> None:
        """The first segment is lost, and so is each that has had a round trip's time."""
        before_s = now_s - self._newest_round_trip_s
        self._lose([each for each in self.flying if each is self.first or each.sent_s <= before_s])

    def forget_losses(self) -> None:
        """The time-out was needless: what it called lost is on its way after all."""
        lost = [each for each in self._lost if each.status is Status.LOST]
        for segment in lost:
            segment.status = Status.FLYING
        self._lost = []
        in_order = sorted([*lost, *self.flying], key=lambda each: (each.sent_s, each.end))
        self.flying = OrderedDict.fromkeys(in_order)

    def next_lost(self) -> Segment | None:
        while self._lost and self._lost[0].status is not Status.LOST:
            heapq.heappop(self._lost)
        return self._lost[0] if self._lost else None

    def _lose(self, segments: list[Segment]) -> None:
        for segment in segments:
            del self.flying[segment]
            segment.status = Status.LOST
            heapq.heappush(self._lost, segment)

    def _remove(self, segment: Segment) -> None:
        self.flying.pop(segment, None)
        self.sacked -= segment.status is Status.SACKED
        self.outstanding -= 1
        segment.status = Status.GONE
