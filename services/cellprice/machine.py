"""What a station runs: a state machine with no sockets and no clock.

The live services, replay and the offline studies drive the same objects through this interface.
A machine's state depends only on its construction and on its calls to ``step`` or ``run``,
``receive``, ``apply`` and ``restore``, which is what lets a recorded run be repeated bit for bit.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from cellprice.errors import CellpriceError

Vector = NDArray[np.float64]
Body = dict[str, list[float]]
"""A message's content: named lists of finite numbers."""
State = dict[str, NDArray[Any]]
"""A checkpoint: named numeric arrays."""


@dataclass(slots=True)
class Arrival:
    """The newest message on a link. Repeated and overtaken messages never get this far."""

    body: Body
    incarnation: int
    """Grows each time the sender's process restarts."""
    loop_slots: int | None
    """Own slots since the message that this one answers was sent; None if it answers none."""


class Machine(Protocol):
    """The algorithm of one process."""

    @property
    def columns(self) -> dict[str, list[str]]:
        """For each field of ``sample``, the names of its entries."""

    def step(self, slot: int) -> None:
        """Run one slot. Slot numbers grow, and jump over the time a process was down."""

    def run(self, first: int, end: int) -> Vector:
        """Run the slots from ``first`` up to ``end``, and give [slot, decision] after each."""
        decided = []
        for slot in range(first, end):
            self.step(slot)
            decided.append(self.decisions())
        return np.array(decided)

    def decisions(self) -> Vector:
        """The variables that replay must reproduce after every slot. Changes nothing."""

    def message(self, link: str) -> Body:
        """What to tell the peer on ``link`` now. Changes nothing."""

    def receive(self, link: str, arrival: Arrival) -> None:
        """Take a message, or raise ``RefusedMessageError`` and change nothing."""

    def apply(self, change: Mapping[str, Any]) -> None:
        """Take a scenario event, ignoring one that concerns another machine. Idempotent."""

    def sample(self) -> dict[str, Vector]:
        """Values for the record, laid out as ``columns`` says. Changes nothing."""

    def state(self) -> State:
        """A copy of all that ``restore`` needs."""

    def restore(self, state: State) -> None:
        """Become exactly the machine that gave ``state``. One with other keys is refused."""


def check_keys(owner: str, unknown: Set[str], missing: Set[str]) -> None:
    """Refuse a checkpoint that would be restored only in part."""
    for keys, cause in ((unknown, "has the unknown key"), (missing, "lacks the key")):
        if keys:
            raise CellpriceError(f"the checkpoint of {owner} {cause} {min(keys)!r}")
