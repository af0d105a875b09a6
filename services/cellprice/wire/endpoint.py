"""One end of a link: numbering, keeping the newest, and timing by echo. No sockets, no clock."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pydantic_core import to_json

from cellprice.errors import RefusedMessageError
from cellprice.machine import Arrival, Body
from cellprice.wire.message import parse_message

REMEMBERED = 8192
"""Unanswered messages whose echo can still be timed."""


class Moment(NamedTuple):
    """A time on this station's own clock."""

    seconds: float
    slot: int


class Endpoint:
    def __init__(self, run: str, link: str, incarnation: int) -> None:
        self.link = link
        self.received = 0
        self.refused = 0
        self.round_trip_s: float | None = None
        self.heard: Moment | None = None
        """When the peer's newest message came."""
        self.answered: Moment | None = None
        """When the message that it answers was sent."""
        self.echoes = 0
        """Grows only while the link works in both directions."""
        self.newest: tuple[int, int] | None = None
        """The incarnation and number of the peer's newest message."""
        self.next_seq = 0
        self.echoed_seq = -1
        """The newest of this end's messages that the peer has."""
        self.also_echoed: Sequence[int] = ()
        """The newest that it has from each of the link's other connections."""
        self._run = run
        self._incarnation = incarnation
        self._sent: deque[Moment] = deque(maxlen=REMEMBERED)

    def compose(self, body: Body, now: Moment, came: Sequence[tuple[int, int]] = ()) -> bytes:
        """The next line to send. ``came`` has what ``accept`` last gave on each connection."""
        message: dict[str, object] = {
            "v": 1,
            "run": self._run,
            "link": self.link,
            "incarnation": self._incarnation,
            "seq": self.next_seq,
            "echo": self.newest,
            "held_s": int((now.seconds - self.heard.seconds) * 1e6) / 1e6 if self.heard else 0.0,
            "body": body,
        }
        if came and (newest := self.newest):
            others = [seq for life, seq in came if life == newest[0] and seq != newest[1]]
            if others:
                message["also"] = others
        self.next_seq += 1
        self._sent.append(now)
        return to_json(message) + b"\n"

    def accept(
        self, line: bytes, now: Moment, deliver: Callable[[str, Arrival], None]
    ) -> tuple[int, int]:
        """Deliver the line if it is the newest, and give its incarnation and number. One that is
        refused changes nothing."""
        message = parse_message(line)
        if message["run"] != self._run or message["link"] != self.link:
            raise RefusedMessageError(
                f"message for link {message['link'][:64]!r} of run {message['run'][:64]!r}, "
                f"but this is link {self.link!r} of run {self._run!r}"
            )
        order, echo = (message["incarnation"], message["seq"]), message["echo"]
        if self.newest is not None and order <= self.newest:
            return order
        echoed_seq = echo[1] if echo and echo[0] == self._incarnation else -1
        position = echoed_seq - (self.next_seq - len(self._sent))
        sent = self._sent[position] if 0 <= position < len(self._sent) else None
        loop_slots = now.slot - sent.slot if sent else None
        deliver(self.link, Arrival(message["body"], order[0], loop_slots))

        self.newest = order
        self.heard = now
        self.received += 1
        self.also_echoed = message.get("also", ()) if echoed_seq >= 0 else ()
        if sent and echoed_seq > self.echoed_seq:
            self.echoed_seq = echoed_seq
            self.answered = sent
            self.echoes += 1
            self.round_trip_s = max(now.seconds - sent.seconds - message["held_s"], 0.0)
            for _ in range(position):
                self._sent.popleft()
        return order
