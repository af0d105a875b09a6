"""What a congestion control is told, and what it decides."""

import math
from enum import Enum, auto

from cellprice.proxy.tcp.round_trip import RoundTrip
from cellprice.proxy.tcp.scoreboard import Scoreboard, Segment

INITIAL_WINDOW = 10


class Phase(Enum):
    OPEN = auto()
    RECOVERY = auto()
    """Losses that acknowledgements revealed are being repaired."""
    TIMED_OUT = auto()


class Congestion:
    def __init__(self, board: Scoreboard, round_trip: RoundTrip) -> None:
        self.board = board
        self.round_trip = round_trip
        self.window: float = INITIAL_WINDOW
        """How many packets may be in flight, whatever their size."""
        self.bytes_per_s = math.inf
        self.prepare()

    def prepare(self) -> None:
        """Set up the state of a new connection."""

    def short_of_data(self) -> None:
        """The application writes, and had left the window unfilled."""

    def sending(self, segment: Segment, now_s: float) -> None:
        """The segment is about to leave."""

    def enter(self, phase: Phase, before: Phase, *, needless: bool = False) -> None:
        """``needless`` says that the phase which ends had no loss to repair."""

    def probe_repaired_loss(self) -> None:
        """A tail-loss probe made good a loss, with no recovery."""

    def acknowledged(self, arrived: list[Segment], losses: int, phase: Phase, now_s: float) -> None:
        """An acknowledgement has told of these arrivals and this many losses."""
