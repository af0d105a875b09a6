"""Putting simulated messages into a machine's inbox, as a station's endpoints would."""

import math
from typing import NamedTuple

from cellprice.control.base import Flags
from cellprice.control.messages import Inbox
from cellprice.experiments.simulation.links import Direction, Messages
from cellprice.machine import Vector
from cellprice.radio.network import Indices
from cellprice.scalar import bound


class _Ends(NamedTuple):
    link_cell: Indices
    links: Indices
    """The network's links that this inbox holds, in its order."""
    newest: Vector
    heard: Vector
    answered: Vector
    table: Vector
    loop_slots: Vector
    fresh: Flags


def _put(
    ends: _Ends, born: int, slot: int, arrivals: Vector, table: Vector, sent: int, answers: Vector
) -> None:
    for place, link in enumerate(ends.links):
        cell = ends.link_cell[link]
        if arrivals[cell] == slot and not ends.newest[cell] > sent:
            asked = answers[cell]
            ends.newest[cell], ends.heard[cell], ends.answered[cell] = sent, slot, asked
            for field in range(len(table)):
                ends.table[field, place] = table[field, link]
            ends.loop_slots[place] = slot - asked if asked >= born else math.nan
            ends.fresh[place] = True


class Receiver:
    """Of one life of one process. It drops a message that was overtaken."""

    def __init__(
        self, way: Direction, link_cell: Indices, links: Indices, inbox: Inbox, born: int
    ) -> None:
        times = way.newest, way.heard, way.answered
        ends = _Ends(link_cell, links, *times, inbox.table, inbox.loop_slots, inbox.fresh)
        self._put = bound(_put, ends, born, compiled=True)
        self._inbox = inbox

    def take(self, slot: int, messages: Messages) -> None:
        self._put(slot, *messages)
        self._inbox.waiting = True
