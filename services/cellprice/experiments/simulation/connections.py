"""One direction of a simulated link that loses packets, on the proxy's model of TCP.

Spare connections follow the stations' rules in outline. Stations judge a connection by echoes;
here it is judged by TCP's own acknowledgements.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from cellprice.proxy.cell_socket import CELL_UNSENT_BYTES
from cellprice.proxy.tcp.handshake import GIVE_UP_S, handshake
from cellprice.proxy.tcp.transfer import Transfer
from cellprice.proxy.toxic_path import ToxicPath
from cellprice.wire.spares import SpareBudget, Spares

_MESSAGE_BYTES = 300
"""About that of a cell with one or two users."""
_STALL_S = 0.2
_REPLACE_SPARE_S, _REPLACE_ONLY_S = 1.5, 6.0
"""How long a connection may get nothing through, besides the round trips that it takes to open."""
_ROUND_TRIPS_TO_OPEN = 4

Message = TypeVar("Message")


@dataclass
class _Connection(Generic[Message]):
    transfer: Transfer
    moved_s: float
    """When it last had something acknowledged, or nothing outstanding."""
    held: deque[Message] = field(default_factory=deque)
    written: int = 0
    acknowledged: int = 0


class Connections(Generic[Message]):
    def __init__(self, path: ToxicPath, most: int, *, from_cell: bool) -> None:
        self._from_cell = from_cell
        self._path = path
        self._losing = path.losing
        self._spares = Spares(most, SpareBudget(2 * most))
        self._open: list[_Connection[Message]] = []
        self._progress_s = 0.0

    def in_use(self, now_s: float) -> bool:
        """If not, messages go past it, as they do in the proxy."""
        if not any(each.in_force(now_s) for each in self._losing):
            self._open = [each for each in self._open if each.held]
            return bool(self._open)
        return True

    def send(self, message: Message, now_s: float) -> None:
        if not self._open:
            self._open, self._progress_s = [_Connection(Transfer(self._path, now_s), now_s)], now_s
        self._tend(now_s)
        chosen = min(self._open, key=lambda each: (each.written - each.acknowledged, each.moved_s))
        if self._from_cell and chosen.transfer.unsent >= CELL_UNSENT_BYTES:
            return
        chosen.held.append(message)
        chosen.written += _MESSAGE_BYTES
        chosen.transfer.write(_MESSAGE_BYTES, now_s)

    def delivered(self, now_s: float) -> list[Message]:
        messages = []
        for each in (each for each in self._open if each.held):
            each.transfer.advance(now_s)
            while (len(each.held) - 1) * _MESSAGE_BYTES >= each.written - each.transfer.delivered:
                messages.append(each.held.popleft())
        return messages

    def _tend(self, now_s: float) -> None:
        spares, round_trip_s = self._spares, self._path.round_trip_s(now_s)
        for each in self._open:
            each.transfer.advance(now_s)
            if each.transfer.acknowledged > each.acknowledged:
                each.acknowledged = each.transfer.acknowledged
                each.moved_s = self._progress_s = now_s
            elif each.acknowledged == each.written:
                each.moved_s = now_s
        slowest = min(self._open, key=lambda each: each.moved_s)
        stalled_s = now_s - slowest.moved_s - round_trip_s
        if now_s - self._progress_s > _STALL_S + round_trip_s:
            self._progress_s = now_s
            spares.grow(now_s)
        elif stalled_s > _STALL_S:
            spares.keep(now_s)
        spares.shrink_if_calm(now_s)
        patience_s = _REPLACE_SPARE_S if len(self._open) > 1 else _REPLACE_ONLY_S
        stuck = stalled_s > patience_s + _ROUND_TRIPS_TO_OPEN * round_trip_s
        if stuck or len(self._open) > spares.wanted:
            self._open.remove(slowest)
        while len(self._open) < spares.wanted:
            opens_s = min(handshake(self._path, now_s).client_s, now_s + GIVE_UP_S)
            self._open.append(_Connection(Transfer(self._path, opens_s), now_s))
