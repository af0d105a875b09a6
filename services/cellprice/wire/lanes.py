"""Which of a link's connections takes the next message. No sockets, no clock.

A lane is one connection in one direction. Each message goes on one lane only, so a fault that loses
or delays messages meets each of them once, however many lanes there are.
"""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field

from cellprice.wire.endpoint import REMEMBERED, Endpoint

REPEAT_AFTER = 48
"""An overtaken lane repeats its last line after this many messages on the others. Sooner would
add to the backlog of a lane that is really stalled."""


@dataclass(eq=False, slots=True)
class IncomingLane:
    newest: tuple[int, int] = (-1, -1)
    """The incarnation and number of the newest message that came on it."""

    def lag(self, endpoint: Endpoint) -> int | None:
        """How many messages it is behind the link; None until it has delivered one."""
        if endpoint.newest is None or endpoint.newest[0] != self.newest[0]:
            return None
        return endpoint.newest[1] - self.newest[1]


@dataclass(eq=False, slots=True)
class OutgoingLane:
    unanswered: deque[int] = field(default_factory=lambda: deque(maxlen=REMEMBERED))
    """The numbers of its messages that the peer has not named, oldest first."""
    last_line: bytes = b""
    last_used: int = -1
    """The number of the link's newest message when it last sent."""
    blocked: bool = False
    """Its socket takes no more for now."""
    owed: bool = False
    """It was blocked when its turn came, and sends as soon as it can."""

    def lag(self, endpoint: Endpoint) -> int | None:
        """How many messages it is behind the link; None until it has taken one."""
        if self.last_used < 0:
            return None
        return endpoint.echoed_seq - (self.unanswered[0] if self.unanswered else self.last_used)


def choose(lanes: Collection[OutgoingLane], endpoint: Endpoint) -> OutgoingLane:
    """The lane least likely to be stalled. A lane is overtaken when a later message has reached the
    peer on another, which shows a stall anywhere on the path and needs no estimate of the delay."""
    echoed = endpoint.echoed_seq
    for lane in lanes:
        for seq in (echoed, *endpoint.also_echoed):
            _forget_answered(lane, seq)

    def risk(lane: OutgoingLane) -> tuple[bool, bool, int, int]:
        overtaken = bool(lane.unanswered) and lane.unanswered[0] < echoed
        return lane.blocked, overtaken, len(lane.unanswered), lane.last_used

    return min(lanes, key=risk)


def due_to_repeat(lanes: Collection[OutgoingLane], endpoint: Endpoint) -> list[OutgoingLane]:
    """A lane whose message was lost whole looks stalled until it delivers something. It is tried
    with an old line, which the peer names and does not use."""
    before = endpoint.next_seq - REPEAT_AFTER
    return [
        lane
        for lane in lanes
        if lane.unanswered and lane.unanswered[-1] < endpoint.echoed_seq and lane.last_used < before
    ]


def longest_waiting(lanes: Collection[OutgoingLane], endpoint: Endpoint) -> OutgoingLane:
    """The lane most likely to be dead; of equals, the first."""
    return min(lanes, key=lambda lane: lane.unanswered[0] if lane.unanswered else endpoint.next_seq)


def _forget_answered(lane: OutgoingLane, seq: int) -> None:
    unanswered = lane.unanswered
    if unanswered and unanswered[0] <= seq and seq in unanswered:
        while unanswered and unanswered[0] <= seq:
            unanswered.popleft()
