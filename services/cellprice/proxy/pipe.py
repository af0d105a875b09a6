"""One direction of one connection: from the socket that is read, through the toxics, onward."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Protocol

from cellprice.proxy.active_toxic import ActiveToxic, Ending
from cellprice.proxy.cell_socket import CellSocket
from cellprice.proxy.clock import TIME, Clock, Timer
from cellprice.proxy.framing import Framer
from cellprice.proxy.intake import Intake
from cellprice.proxy.limits import (
    DELAY_BUFFER_BYTES,
    SHARED_BUFFER_BYTES,
    STALL_BUFFER_BYTES,
    Occupancy,
)
from cellprice.proxy.lossy_leg import CLOSE, LossyLeg
from cellprice.proxy.meter import Meter
from cellprice.proxy.outlet import Outlet, Parcel
from cellprice.proxy.piece import Piece, Request, Role
from cellprice.proxy.selection import Selection

_UNDECIDED_S = 0.2
"""Bytes that could start an HTTP message wait this long for the rest of its first line."""


@dataclass
class Lane:
    """One direction of a link, shared by its connections."""

    meter: Meter
    clock: Clock
    occupancy: Occupancy
    toxics: list[ActiveToxic] = field(default_factory=list)
    """Those in force."""


class Owner(Protocol):
    def settle(self) -> None:
        """A pipe has passed on all that it ever will."""

    def drop(self, *, reset: bool = False) -> None:
        """End the connection now."""


class Pipe:
    def __init__(self, lane: Lane, owner: Owner, framer: Framer, requests: deque[Request]) -> None:
        self._lane = lane
        self._owner = owner
        self._framer = framer
        self.outlet = Outlet(lane.clock, lane.occupancy, lane.meter, requests, self.regulate)
        self.intake = Intake()
        self.leg = LossyLeg(lane.clock, self, self.outlet.charge)
        self.selection = Selection(self._start_lifetime)
        self.source_ended = False
        self.ended = False
        """No more is taken in."""
        self.cut = False
        """The whole connection closes once this direction has finished."""
        self.finished = False
        self._cell_socket = CellSocket()
        self._stalled: list[Piece] = []
        self._gathering_since_s = math.inf
        self._losing = self._shut = False
        self._timers: dict[object, Timer] = {}

    @property
    def holds_stream_head(self) -> bool:
        unopened = Framer().feed(self.leg.awaiting_handshake, False)
        return any(piece.role is Role.HEAD for piece in (*self._stalled, *unopened))

    @property
    def waiting_since_s(self) -> float:
        """When the oldest data that has not left arrived."""
        stalled_s = self._stalled[0].arrived_s if self._stalled else math.inf
        held_s = min(self.leg.waiting_since_s, self._gathering_since_s, stalled_s)
        return min(held_s, self.outlet.waiting_since_s)

    def receive(self, data: bytes) -> None:
        """From the source, for which ``CLOSE`` says that it will send no more."""
        if self.ended or self._shut or self.source_ended:
            return
        self._lane.meter.received_bytes += len(data)
        outlet = self.outlet
        if (
            outlet.writable
            and not (self.selection.toxics or outlet.buffered_bytes or self.leg.in_use)
            and self.intake.held_since_s == math.inf
            and self._framer.is_one_line(data)
        ):
            outlet.write_line(data)
            return
        self.source_ended = data == CLOSE
        if skipped := self._cell_socket.skips(data, self.leg.unsent):
            self._lane.meter.dropped += skipped
            return
        now_s = TIME.now_s()
        arrived_s = min(now_s, self.intake.held_since_s)
        (self.leg.put if self.leg.in_use else self.take)(data, arrived_s)
        if arrived_s < now_s or self.outlet.buffered_bytes > STALL_BUFFER_BYTES:
            self.regulate()

    def take(self, data: bytes, arrived_s: float) -> None:
        if self.ended or self._shut:
            return
        outlet, framer = self.outlet, self._framer
        if data == CLOSE:
            self._end(arrived_s)
        elif outlet.writable and not (
            self.selection.toxics or outlet.buffered_bytes or self._losing or framer.holding
        ):
            outlet.write_through(data, framer.skim(data), arrived_s)
        else:
            self._admit(self._dated(framer.feed(data, self.selection.gathers), arrived_s))
            if self.selection.gathers and framer.undecided:
                self._cancel("undecided")
                decide_s = TIME.now_s() + _UNDECIDED_S
                self._timers["undecided"] = self._lane.clock.call_at(decide_s, self._decide)

    def give_up(self) -> None:
        self._owner.drop(reset=True)

    def shut(self) -> None:
        """Throw away what is buffered and all that comes."""
        self._shut = True
        self._gathering_since_s = math.inf
        self._take_stalled()
        self.leg.close()
        self.outlet.close()
        for timer in self._timers.values():
            timer.cancel()
        self.regulate()

    def retune(self, changed: ActiveToxic | None = None) -> None:
        """Take up the lane's toxics, of which ``changed`` was just updated or has ended."""
        if self._shut:
            return
        if changed and (changed.ending is not Ending.COUNT or not changed.toxic.bytes_per_s):
            if changed.ending and changed in self.selection.toxics and changed.toxic.lifetime_s:
                self._owner.drop()  # what it discarded has left a hole
                return
            self._cancel(changed)
            if changed.toxic.close_delay_s and not self.finished:
                self._cancel("end")
            self.outlet.relax(changed)
        self.selection.choose(self._lane.toxics)
        for active, flow in self.selection.toxics.items():
            if flow.touched or active.spec.count is None:
                self._start_lifetime(active)
        pieces = [] if self.selection.blocks else self._take_stalled()
        if self._framer.holding and not self.selection.gathers:
            pieces += self._dated(self._framer.feed(b"", False), TIME.now_s())
        self._admit(pieces)

    def _end(self, arrived_s: float) -> None:
        pieces = self._framer.finish()
        if any(active.toxic.judges_close for active in self.selection.toxics):
            pieces.append(Piece(CLOSE, Role.FIXED))
        self._admit(self._dated(pieces, arrived_s))
        self.ended = True
        self.outlet.gather()
        self.outlet.wake()
        self._owner.settle()

    def _dated(self, pieces: list[Piece], arrived_s: float) -> list[Piece]:
        """The first may have begun in an earlier read."""
        for piece in pieces:
            piece.arrived_s = min(arrived_s, self._gathering_since_s)
            self._gathering_since_s = math.inf
        since_s = min(arrived_s, self._gathering_since_s)
        self._gathering_since_s = since_s if self._framer.holding else math.inf
        return pieces

    def _start_lifetime(self, active: ActiveToxic) -> None:
        lifetime_s = active.toxic.lifetime_s
        if lifetime_s and lifetime_s < math.inf and active not in self._timers:
            ends_s = TIME.now_s() + lifetime_s
            self._timers[active] = self._lane.clock.call_at(ends_s, self._owner.drop)

    def _admit(self, pieces: list[Piece]) -> None:
        now_s = TIME.now_s()
        for piece in pieces:
            if piece.role is Role.REST and self._losing:
                continue
            self._losing = False
            if not self._judge(piece, now_s):
                break
        if self.ended:
            self.outlet.gather()
        self.outlet.wake()
        if self.outlet.buffered_bytes > STALL_BUFFER_BYTES:
            self.regulate()

    def _judge(self, piece: Piece, now_s: float) -> bool:
        """Send a piece to its fate. False if that ends the connection."""
        parcel = Parcel(piece, now_s, 0.0, {}, {})
        fate = self.selection.judge(parcel, behind_stalled=bool(self._stalled))
        if not fate.copies:
            self._lane.meter.dropped += piece.messages
            self._losing = piece.role is Role.FIRST
            if fate.reset_after_s is not None:
                self.shut()
                self._lane.clock.call_at(now_s + fate.reset_after_s, self.give_up)
                return False
        elif fate.stalled or self._stalled:
            self._stalled.append(piece)
            self.outlet.charge(piece.data, +1)
        elif fate.last_bytes is not None:
            if fate.last_bytes:
                piece.data = piece.data[: fate.last_bytes]
                self.outlet.put(parcel)
            self.ended = self.cut = True
            self.leg.close()
            return False
        elif piece.data:
            self.outlet.put(parcel, fate.overtaken_s)
            for _ in range(1, fate.copies):
                self.outlet.put(replace(parcel, delays_s=dict(parcel.delays_s)), fate.overtaken_s)
        return True

    def _take_stalled(self) -> list[Piece]:
        pieces, self._stalled = self._stalled, []
        for piece in pieces:
            self.outlet.charge(piece.data, -1)
        return pieces

    def regulate(self) -> None:
        """Pause or resume the source to fit the buffer, and pass on its end once all has left."""
        buffered, blocked = self.outlet.buffered_bytes, self.selection.blocks
        full = buffered > STALL_BUFFER_BYTES and (
            buffered > DELAY_BUFFER_BYTES
            or blocked
            or self.leg.unsent > STALL_BUFFER_BYTES
            or self._lane.occupancy.buffered_bytes > SHARED_BUFFER_BYTES
            or self.outlet.backed_up
        )
        self.intake.hold(full)
        if self.ended and not (buffered or blocked or self._shut or "end" in self._timers):
            delay_s = sum(active.toxic.close_delay_s for active in self.selection.toxics)
            self._timers["end"] = self._lane.clock.call_at(TIME.now_s() + delay_s, self._finish)

    def _finish(self) -> None:
        self.finished = True
        self._owner.settle()

    def _decide(self) -> None:
        if self._framer.undecided:
            self._admit(self._dated(self._framer.finish(), TIME.now_s()))

    def _cancel(self, key: object) -> None:
        if timer := self._timers.pop(key, None):
            timer.cancel()
