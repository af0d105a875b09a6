"""A simulated link that loses packets: the stations' own rules on the proxy's model of TCP."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cellprice.proxy.cell_socket import CELL_UNSENT_BYTES
from cellprice.proxy.tcp.handshake import handshake
from cellprice.proxy.tcp.transfer import Transfer
from cellprice.proxy.toxic_path import ToxicPath
from cellprice.wire.endpoint import Endpoint, Moment
from cellprice.wire.lanes import IncomingLane, OutgoingLane, choose
from cellprice.wire.spares import Connection, ConnectionPolicy, SpareBudget, Spares

_MESSAGE_BYTES = 300
"""About that of a cell with one or two users."""

Receipt = Callable[[float], None]
"""To be called with the time at which a message reaches the other end."""


@dataclass(eq=False)
class _Connection:
    sender: OutgoingLane
    receiver: IncomingLane
    opens_s: float
    transfer: Transfer | None = None
    """Only while packets are lost, or messages still wait."""
    held: deque[tuple[Any, Receipt]] = field(default_factory=deque)
    written: int = 0


class LossyLink(ConnectionPolicy):
    """Both ends of it. A way is named by whether it leads up, from the cell."""

    def __init__(self, up: ToxicPath, down: ToxicPath, most: int, report_every_s: float) -> None:
        self._paths = {True: up, False: down}
        self._losing = up.losing
        self._senders = {way: Endpoint("", "", 0) for way in self._paths}
        self._connections: dict[bool, list[_Connection]] = {True: [], False: []}
        self._now_s = 0.0
        super().__init__(self._senders[True], Spares(most, SpareBudget(2 * most)), report_every_s)

    def send(self, up: bool, message: Any, now_s: float) -> Receipt | None:
        """A message with a receipt goes past the model of TCP, as it would in the proxy. Any
        other comes out of ``delivered``, or is skipped."""
        self._now_s, endpoint = now_s, self._senders[up]
        if up:
            self.tend(now_s)
        lanes = {each.sender: each for each in self._connections[up] if each.opens_s <= now_s}
        for lane, each in lanes.items():
            lane.blocked = bool(up and each.transfer and each.transfer.unsent >= CELL_UNSENT_BYTES)
        if not lanes or (lane := choose(lanes, endpoint)).blocked:
            return None
        lane.unanswered.append(endpoint.next_seq)
        lane.last_used, chosen = endpoint.next_seq, lanes[lane]
        came = [each.receiver.newest for each in self._connections[not up]]
        line = endpoint.compose({}, Moment(now_s, 0), came)
        receipt = partial(_receive, self._senders[not up], chosen.receiver, line)
        if not (chosen.held or any(each.in_force(now_s) for each in self._losing)):
            chosen.transfer, chosen.written = None, 0
            return receipt
        chosen.transfer = chosen.transfer or Transfer(self._paths[up], now_s)
        chosen.held.append((message, receipt))
        chosen.written += _MESSAGE_BYTES
        chosen.transfer.write(_MESSAGE_BYTES, now_s)
        return None

    def delivered(self, up: bool, now_s: float) -> Iterator[tuple[Any, Receipt]]:
        """The messages that TCP has got through. The path's delay is still to be added."""
        for each in self._connections[up]:
            if each.held and (transfer := each.transfer):
                transfer.advance(now_s)
                while (len(each.held) - 1) * _MESSAGE_BYTES >= each.written - transfer.delivered:
                    yield each.held.popleft()

    def _connect(self, connection: Connection) -> Callable[[], object]:
        """The first ones are open when the run begins."""
        client_s, server_s = handshake(self._paths[True], self._now_s) if self._now_s else (0, 0)
        if isinstance(connection.lane, OutgoingLane):
            up, made = True, _Connection(connection.lane, IncomingLane(), client_s)
        else:
            up, made = False, _Connection(OutgoingLane(), connection.lane, server_s)
        self._connections[up].append(made)
        return partial(self._connections[up].remove, made)


def _receive(endpoint: Endpoint, lane: IncomingLane, line: bytes, now_s: float) -> None:
    lane.newest = max(lane.newest, endpoint.accept(line, Moment(now_s, 0), lambda *_: None))
