"""One direction of one connection: from the socket that is read, through the toxics, onward."""

import asyncio
import math
from collections import deque
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Protocol

from cellprice.proxy.active_toxic import ActiveToxic, Ending
from cellprice.proxy.clock import Clock, Timer
from cellprice.proxy.framing import Framer
from cellprice.proxy.limits import (
    DELAY_BUFFER_BYTES,
    SHARED_BUFFER_BYTES,
    STALL_BUFFER_BYTES,
    Occupancy,
)
from cellprice.proxy.meter import Meter
from cellprice.proxy.outlet import Outlet, Parcel
from cellprice.proxy.piece import LOSABLE, Piece, Request, Role
from cellprice.proxy.toxics.base import Fate, Flow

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
        self._requests = requests
        self.outlet = Outlet(lane.clock, lane.occupancy, lane.meter, requests, self._regulate)
        self.source: asyncio.Transport | None = None
        self.ended = False
        """No more is taken in."""
        self.cut = False
        """The whole connection closes once this direction has finished."""
        self.finished = False
        self._flows: dict[ActiveToxic, Flow] = {}
        self._toxics: dict[ActiveToxic, Flow] = {}  # those that apply to this connection
        self._gather = self._blocked = self._paced = False
        self._stalled: list[Piece] = []
        self._losing = self._paused = self._shut = False
        self._timers: dict[object, Timer] = {}

    @property
    def holds_stream_head(self) -> bool:
        return any(piece.role is Role.HEAD for piece in self._stalled)

    def receive(self, data: bytes) -> None:
        if self.ended or self._shut:
            return
        now_s, outlet, framer = monotonic(), self.outlet, self._framer
        if (
            outlet.writable
            and not (self._toxics or outlet.buffered_bytes or self._losing)
            and not framer.holding
        ):
            outlet.write(data)
            messages = 0
            for piece in framer.feed(data, False):
                messages += piece.messages
                if piece.request:
                    self._requests.append(piece.request)
            if messages:
                self._lane.meter.delivered(messages, 0.0, monotonic() - now_s, now_s)
            return
        self._admit(framer.feed(data, self._gather), now_s)
        if self._gather and framer.undecided:
            self._cancel("undecided")
            self._timers["undecided"] = self._lane.clock.call_at(now_s + _UNDECIDED_S, self._decide)

    def end(self) -> None:
        """The source will send no more."""
        if not (self.ended or self._shut):
            self._admit(self._framer.finish(), monotonic())
            self.ended = True
            self.outlet.gather()
            self.outlet.wake()

    def shut(self) -> None:
        """Throw away what is buffered and all that comes."""
        self._shut = True
        self._take_stalled()
        self.outlet.close()
        for timer in self._timers.values():
            timer.cancel()
        self._regulate()

    def retune(self, changed: ActiveToxic | None = None) -> None:
        """Take up the lane's toxics, of which ``changed`` was just updated or has ended."""
        if self._shut:
            return
        if changed is not None and changed.ending is not Ending.COUNT:
            if changed.ending and changed in self._toxics and changed.toxic.lifetime_s:
                self._owner.drop()  # what it discarded has left a hole
                return
            self._cancel(changed)
            if changed.toxic.close_delay_s and not self.finished:
                self._cancel("end")
            self.outlet.relax(changed)
        self._choose_toxics()
        pieces = [] if self._blocked else self._take_stalled()
        if self._framer.holding and not self._gather:
            pieces += self._framer.feed(b"", False)
        self._admit(pieces, monotonic())

    def _choose_toxics(self) -> None:
        flows = {
            active: flow
            for active, flow in self._flows.items()
            if active.ending is Ending.COUNT and flow.touched
        }
        for active in self._lane.toxics:
            flows[active] = self._flows.get(active) or Flow(active.toxicity_random.random())
        self._flows = flows
        # A partition comes first: what it stops has not reached the other toxics.
        ordered = sorted(flows, key=lambda active: not active.toxic.blocks)
        self._toxics = {p: flows[p] for p in ordered if flows[p].draw < p.spec.toxicity}
        self._gather = any(
            p.toxic.per_message or (p.spec.count and not p.toxic.per_connection)
            for p in self._toxics
        )
        self._blocked = any(active.toxic.blocks for active in self._toxics)
        self._paced = any(active.toxic.paces for active in self._toxics)
        for active, flow in self._toxics.items():
            if flow.touched or active.spec.count is None:
                self._start_lifetime(active)

    def _start_lifetime(self, active: ActiveToxic) -> None:
        lifetime_s = active.toxic.lifetime_s
        if lifetime_s and lifetime_s < math.inf and active not in self._timers:
            ends_s = monotonic() + lifetime_s
            self._timers[active] = self._lane.clock.call_at(ends_s, self._owner.drop)

    def _admit(self, pieces: list[Piece], now_s: float) -> None:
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
            self._regulate()

    def _judge(self, piece: Piece, now_s: float) -> bool:
        """Send a piece to its fate. False if that ends the connection."""
        fate = Fate(now_s)
        parcel = Parcel(piece, now_s, 0.0, {}, {})
        for active, flow in self._toxics.items():
            toxic = active.toxic
            if active.remaining == 0 and not flow.touched:
                continue  # used up, and about to be removed
            if self._stalled and not toxic.blocks:
                break
            toxic.apply(piece, fate, flow)
            if toxic.per_connection:
                if not flow.touched:
                    flow.touched = True
                    active.spend()
                    self._start_lifetime(active)
            elif active.remaining and piece.role in LOSABLE:
                active.spend()
            if fate.stalled or not fate.copies:
                break
            if fate.delay_s:
                parcel.delays_s[active] = fate.delay_s
                parcel.asked_s += fate.delay_s
                fate.delay_s = 0.0
            if toxic.paces:
                parcel.pacers[active] = flow
        if not fate.copies:
            self._lane.meter.dropped += piece.messages
            self._losing = piece.role is Role.FIRST
            if fate.reset_after_s is not None:
                self.shut()
                self._lane.clock.call_at(now_s + fate.reset_after_s, self._reset)
                return False
        elif fate.stalled or self._stalled:
            self._stalled.append(piece)
            self.outlet.charge(piece, +1)
        elif fate.last_bytes is not None:
            if fate.last_bytes:
                piece.data = piece.data[: fate.last_bytes]
                self.outlet.put(parcel)
            self.ended = self.cut = True
            return False
        else:
            self.outlet.put(parcel, fate.overtaken_s)
            for _ in range(1, fate.copies):
                self.outlet.put(replace(parcel, delays_s=dict(parcel.delays_s)), fate.overtaken_s)
        return True

    def _take_stalled(self) -> list[Piece]:
        pieces, self._stalled = self._stalled, []
        for piece in pieces:
            self.outlet.charge(piece, -1)
        return pieces

    def _regulate(self) -> None:
        """Pause or resume the source to fit the buffer, and pass on its end once all has left."""
        buffered = self.outlet.buffered_bytes
        full = buffered > STALL_BUFFER_BYTES and (
            buffered > DELAY_BUFFER_BYTES
            or self._blocked
            or self._paced
            or not self.outlet.writable
            or self._lane.occupancy.buffered_bytes > SHARED_BUFFER_BYTES
        )
        if full != self._paused and self.source and not self.source.is_closing():
            self._paused = full
            if full:
                self.source.pause_reading()
            else:
                self.source.resume_reading()
        if self.ended and not (buffered or self._blocked or self._shut or "end" in self._timers):
            delay_s = sum(active.toxic.close_delay_s for active in self._toxics)
            self._timers["end"] = self._lane.clock.call_at(monotonic() + delay_s, self._finish)

    def _finish(self) -> None:
        self.finished = True
        self._owner.settle()

    def _reset(self) -> None:
        self._owner.drop(reset=True)

    def _decide(self) -> None:
        if self._framer.undecided:
            self._admit(self._framer.finish(), monotonic())

    def _cancel(self, key: object) -> None:
        if timer := self._timers.pop(key, None):
            timer.cancel()
