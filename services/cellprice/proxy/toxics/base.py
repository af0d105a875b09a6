"""What a kind of toxic is made of."""

import math
from dataclasses import dataclass
from random import Random
from typing import ClassVar, Generic, TypeVar

from cellprice.faults.attributes import Attributes
from cellprice.proxy.piece import Piece


@dataclass(slots=True)
class Flow:
    """What one toxic remembers of one connection."""

    draw: float
    """The toxic applies if this is below its toxicity."""
    touched: bool = False
    passed_bytes: int = 0
    free_s: float = 0.0


@dataclass(slots=True)
class Fate:
    """What the toxics decide for one piece."""

    arrived_s: float
    delay_s: float = 0.0
    """Each toxic finds zero here, and the delays that they leave add up."""
    copies: int = 1
    """Zero loses the message."""
    overtaken_s: float = 0.0
    """For this long, later messages may pass."""
    stalled: bool = False
    """It waits until the toxic is gone."""
    last_bytes: int | None = None
    """Close the connection after this much of the piece."""
    reset_after_s: float | None = None


A = TypeVar("A", bound=Attributes)


class Toxic(Generic[A]):
    """One toxic on one direction of one proxy. Its random state is shared by the connections."""

    Settings: ClassVar[type[Attributes]]
    per_message = False
    """It needs whole messages."""
    per_connection = False
    """Its ``count`` is of connections, and it stays with those that it has touched."""
    per_packet = False
    """Its ``count`` is of packets."""
    blocks = False
    """Nothing passes, not even a close."""
    paces = False
    """It has a ``pace``."""
    bytes_per_s = math.inf
    """The most that its ``pace`` lets through."""
    judges_close = False
    """It is given the end of the data too, as an empty piece."""
    loses_packets = False
    """It has a ``loses_packet``, and the connection is carried by the model of TCP."""
    congestion: str | None = None
    """The congestion control that it asks that model for."""
    close_delay_s = 0.0
    lifetime_s: float | None = None
    """It closes a connection after this long, or on being removed."""
    longest_delay_s = math.inf
    """When an update brings these settings, data in flight waits no longer than this."""

    def __init__(self, settings: A, random: Random, started_s: float) -> None:
        self.settings = settings
        self.random = random
        self.started_s = started_s
        self.prepare()

    @property
    def counts_messages(self) -> bool:
        return not (self.per_connection or self.per_packet)

    def prepare(self) -> None:
        """Work out whatever follows from the settings."""

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        """Decide on a piece as it arrives."""

    def loses_packet(self, now_s: float) -> bool:
        """Decide on one packet that travels in this toxic's direction."""
        return False

    def mean_delay_s(self, now_s: float) -> float:
        """Its part of the round trip, from which TCP's timers follow."""
        return 0.0

    def pace(self, size: int, ready_s: float, flow: Flow) -> tuple[int, float]:
        """Of ``size`` bytes that could leave at ``ready_s``: how many leave next, and when."""
        return size, ready_s
