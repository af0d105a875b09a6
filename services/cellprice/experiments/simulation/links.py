"""Simulated links. The proxy's toxics decide each message's fate, as they do on the network."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellprice.control.base import Flags
from cellprice.errors import InputError
from cellprice.experiments.simulation.connections import LossyLink, Receipt
from cellprice.faults.base import Fault, LinkFault
from cellprice.faults.toxics import toxic_requests
from cellprice.machine import Vector
from cellprice.proxy.active_toxic import ActiveToxic, seed_text
from cellprice.proxy.piece import Piece, Role
from cellprice.proxy.specs import ToxicSpec
from cellprice.proxy.toxic_path import ToxicPath
from cellprice.proxy.toxics.base import Fate, Flow

_MESSAGE = Piece(b"", Role.LINE, messages=1)


@dataclass(frozen=True)
class Backhaul:
    """What lies between the cells and the macro station."""

    delay_slots: int | Mapping[str, int] = 0
    """Each way: for all cells, or by cell. With 0 and a report each slot, nothing is stale."""
    report_slots: int = 1
    faults: Sequence[Fault] = ()
    """Of links or of stations. They name cells, and "mbs" for the macro station's process."""
    connections: int = 1
    """The most that a link has each way, which matters where packets are lost."""
    up_slots: int = 0
    """More delay, on the way to the macro station only."""
    added_s: Sequence[float] = ()
    """For each copy of the network: what a latency fault on all its links would add."""


class Messages(NamedTuple):
    """Those that were sent in one slot."""

    arrivals: Vector
    """Per cell: the slot in which its message arrives, and infinity if it never does."""
    table: Vector
    """[field, link]"""
    sent: int
    answers: Vector
    """Per cell: the slot in which the message that this one answers was sent."""


class Direction:
    """All messages that travel one way. Arrays are per cell, with one copy after another."""

    def __init__(
        self,
        stream: str,
        cells: Sequence[str],
        seeds: Sequence[int],
        backhaul: Backhaul,
        slot_s: float,
    ) -> None:
        delay = backhaul.delay_slots
        delays = [delay if isinstance(delay, int) else delay.get(cell, 0) for cell in cells]
        self._delay_slots = np.tile(np.array(delays, dtype=float), len(seeds))
        self._delay_slots += backhaul.up_slots * (stream == "upstream")
        self._added_s = np.repeat(backhaul.added_s or [0.0] * len(seeds), len(cells)).tolist()
        self._slot_s, self._up = slot_s, stream == "upstream"
        self._toxics = _toxics(stream, cells, seeds, backhaul.faults)
        self._lossy: dict[int, LossyLink] = {}
        self._report_every_s = backhaul.report_slots * slot_s
        self._receipts: dict[float, list[Receipt]] = defaultdict(list)
        self._flying: dict[float, list[Messages]] = defaultdict(list)
        self._queued_until = [0.0] * len(self._delay_slots)
        self._delays = self._delay_slots.tolist()
        self._distinct_delays = set(self._delays)
        self._varies = bool(self._toxics) or any(self._added_s)
        self.newest = np.full(len(self._delay_slots), np.nan)
        """When the newest message that has arrived was sent."""
        self.heard = np.zeros(len(self._delay_slots))
        """When it came."""
        self.answered = self.newest.copy()
        """When the message that it answers was sent."""

    def face(self, down: "Direction", connections: int) -> None:
        """Of the way up: join it to the way down. Packets are lost only after this call."""
        for cell in self._toxics.keys() | down._toxics.keys():
            ways = [[active for active, _ in way._toxics.get(cell, ())] for way in (self, down)]
            bare_s = (self._delay_slots[cell] + down._delay_slots[cell]) * self._slot_s
            bare_s += 2 * self._added_s[cell]
            paths = ToxicPath(ways[0], ways[1], bare_s), ToxicPath(ways[1], ways[0], bare_s)
            if paths[0].losing:
                link = LossyLink(*paths, connections, self._report_every_s)
                self._lossy[cell] = down._lossy[cell] = link

    def send(self, slot: int, senders: Flags, table: Vector, answers: Vector) -> None:
        if not self._varies and not self._lossy:
            arrivals = np.where(senders, slot + self._delay_slots, np.inf)
            messages = Messages(arrivals, table, slot, answers.copy())
            for delay in self._distinct_delays:
                self._flying[slot + delay].append(messages)
            return
        messages = Messages(self._delay_slots, table, slot, answers.copy())
        direct: dict[int, Receipt | None] = {}
        for cell in np.flatnonzero(senders).tolist():
            if cell not in self._lossy:
                direct[cell] = None
            elif receipt := self._lossy[cell].send(self._up, messages, slot * self._slot_s):
                direct[cell] = receipt
        self._launch(slot, direct, messages)

    def _launch(self, slot: int, cells: Mapping[int, Receipt | None], messages: Messages) -> None:
        arrivals = [math.inf] * len(self._delays)
        for cell, receipt in cells.items():
            late_s, aside_s = _fate(self._toxics.get(cell, []), slot * self._slot_s)
            if late_s < math.inf:
                late = round((late_s + self._added_s[cell]) / self._slot_s)
                # As on a connection, a message waits for those before it unless they are set aside.
                arrivals[cell] = max(slot + self._delays[cell] + late, self._queued_until[cell])
                if not aside_s:
                    self._queued_until[cell] = arrivals[cell]
                if receipt:
                    self._receipts[arrivals[cell]].append(receipt)
        messages = Messages(np.array(arrivals), *messages[1:])
        for arrival in set(arrivals) - {math.inf}:
            self._flying[arrival].append(messages)

    def arrivals(self, slot: int) -> Sequence[Messages]:
        """The groups of which some message arrives in this slot. It is asked in every slot."""
        for cell, link in self._lossy.items():
            for messages, delivered in link.delivered(self._up, slot * self._slot_s):
                self._launch(slot, {cell: delivered}, messages)
        for receipt in self._receipts.pop(slot, ()):
            receipt(slot * self._slot_s)
        return self._flying.pop(slot, ())


def _fate(toxics: list[tuple[ActiveToxic, Flow]], now_s: float) -> tuple[float, float]:
    """A message's delay, infinite if it is lost, and how long it is set aside."""
    fate, delay_s = Fate(now_s), 0.0
    for active, flow in toxics:
        if active.toxic.per_packet or not active.in_force(now_s):
            continue
        active.toxic.apply(_MESSAGE, fate, flow)
        active.spend()
        if not fate.copies:
            return np.inf, 0.0
        delay_s, fate.delay_s = delay_s + fate.delay_s, 0.0
    return delay_s, fate.overtaken_s


def _toxics(
    stream: str, cells: Sequence[str], seeds: Sequence[int], faults: Sequence[Fault]
) -> dict[int, list[tuple[ActiveToxic, Flow]]]:
    """By cell, seeded as the proxy seeds them in a networked run of each seed."""
    toxics: dict[int, list[tuple[ActiveToxic, Flow]]] = defaultdict(list)
    for copy, seed in enumerate(seeds):
        for number, fault in enumerate(faults, 1):
            requests = (
                toxic_requests(number, fault, 0.0, seed) if isinstance(fault, LinkFault) else []
            )
            for spec in (ToxicSpec(**each) for each in requests if each["stream"] == stream):
                for index, cell in enumerate(cells):
                    if fault.cells is None or cell in fault.cells:
                        active = _placed(fault, spec, cell)
                        toxics[copy * len(cells) + index].append((active, Flow(draw=0.0)))
    for each in toxics.values():
        each.sort(key=lambda pair: not pair[0].toxic.blocks)
    return toxics


def _placed(fault: Fault, spec: ToxicSpec, cell: str) -> ActiveToxic:
    active = ActiveToxic(spec, seed_text(spec, cell, 0), fault.at, lambda _: None)
    if active.toxic.paces or active.toxic.per_connection:
        raise InputError(
            f"a {fault.type} fault cannot be simulated, since it acts on bytes and connections: "
            "run it on the network"
        )
    return active
