"""Simulated links. The proxy's toxics decide each message's fate, as they do on the network."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellprice.control.base import Flags
from cellprice.errors import InputError
from cellprice.experiments.simulation.connections import Connections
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
    """Those that were sent in one slot and arrive in one slot."""

    cells: Flags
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
        self._added_s = np.repeat(backhaul.added_s or [0.0] * len(seeds), len(cells))
        self._slot_s, self._up = slot_s, stream == "upstream"
        self._toxics = _toxics(stream, cells, seeds, backhaul.faults)
        self._lossy: dict[int, Connections[Messages]] = {}
        self._flying: dict[int, list[Messages]] = defaultdict(list)
        self._queued_until = np.zeros(len(self._delay_slots))
        self.newest = np.full(len(self._delay_slots), np.nan)
        """When the newest message that has arrived was sent."""
        self.heard = np.zeros(len(self._delay_slots))
        """When it came."""
        self.answered = self.newest.copy()
        """When the message that it answers was sent."""

    def face(self, opposite: "Direction", connections: int) -> None:
        """Acknowledgements travel the opposite way. Packets are lost only after this call."""
        for cell in self._toxics.keys() | opposite._toxics.keys():
            ways = [[active for active, _ in way._toxics.get(cell, ())] for way in (self, opposite)]
            bare_s = (self._delay_slots[cell] + opposite._delay_slots[cell]) * self._slot_s
            path = ToxicPath(ways[0], ways[1], bare_s + 2 * self._added_s[cell])
            if path.losing:
                self._lossy[cell] = Connections(path, connections, from_cell=self._up)

    def send(self, slot: int, senders: Flags, table: Vector, answers: Vector) -> None:
        now_s, direct = slot * self._slot_s, Messages(senders.copy(), table, slot, answers.copy())
        for cell, connections in self._lossy.items():
            if senders[cell] and connections.in_use(now_s):
                direct.cells[cell] = False
                connections.send(direct._replace(cells=np.arange(len(senders)) == cell), now_s)
        self._launch(slot, direct)

    def _launch(self, slot: int, messages: Messages) -> None:
        senders = messages.cells
        arrivals = slot + self._delay_slots
        if self._toxics or self._added_s.any():
            late_s, aside_s = self._draw(slot * self._slot_s, senders)
            senders, late_s = senders & np.isfinite(late_s), late_s + self._added_s
            # As on a connection, a message waits for those before it unless they are set aside.
            arrivals = np.maximum(arrivals + np.rint(late_s / self._slot_s), self._queued_until)
            np.copyto(self._queued_until, arrivals, where=senders & (aside_s == 0))
        for arrival in set(arrivals[senders].tolist()):
            cells = senders & (arrivals == arrival)
            self._flying[int(arrival)].append(Messages(cells, *messages[1:]))

    def arrivals(self, slot: int, receivers: Flags) -> list[Messages]:
        """Without those that were overtaken, or whose receiver is down."""
        for connections in self._lossy.values():
            for messages in connections.delivered(slot * self._slot_s):
                self._launch(slot, messages)
        taken = []
        for each in self._flying.pop(slot, ()):
            cells = each.cells & receivers & ~(self.newest > each.sent)
            self.newest[cells], self.heard[cells] = each.sent, slot
            np.copyto(self.answered, each.answers, where=cells)
            taken.append(Messages(cells, *each[1:]))
        return taken

    def _draw(self, now_s: float, senders: Flags) -> Vector:
        """[2, cell]: each message's delay, infinite if it is lost, and how long it is set aside."""
        drawn, sending = [(0.0, 0.0)] * len(senders), senders.tolist()
        for cell, toxics in self._toxics.items():
            if sending[cell]:
                drawn[cell] = _fate(toxics, now_s)
        return np.array(drawn).T


def _fate(toxics: list[tuple[ActiveToxic, Flow]], now_s: float) -> tuple[float, float]:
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
