"""A machine's messages: checking those that come, and holding them until the next slot."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from operator import le
from typing import ClassVar

import numpy as np

from cellprice.control.base import LARGEST, Controller, Ranges
from cellprice.control.checkpointed import Checkpointed
from cellprice.errors import CellpriceError, RefusedMessageError
from cellprice.machine import Body, State, Vector
from cellprice.radio.network import Indices
from cellprice.radio.tariff import Tariff

UP: Ranges = {"slots": (0.0, 2.0**53), "interference": (0.0, LARGEST), "price": (0.0, LARGEST)}
"""Slots and interference are running totals of the sender's incarnation."""
DOWN: Ranges = {"multiplier": (0.0, LARGEST)}


class Layout:
    """The fields of one direction's messages. Each has a value for every link of the cell."""

    def __init__(self, tariff: Tariff, cells: Sequence[str], own: Ranges, added: Ranges) -> None:
        ends = [*tariff.first_links.tolist(), tariff.link_count]
        self.spans = {cell: slice(*ends[at : at + 2]) for at, cell in enumerate(cells)}
        self.ranges = {
            name: (max(low, -LARGEST), min(high, LARGEST))
            for name, (low, high) in {**own, **added}.items()
        }
        self._bounds = np.array(list(self.ranges.values())).T[:, :, None]
        self._names = tuple(self.ranges)
        self._limits = {
            width: np.repeat(self._bounds[:, :, 0], width, axis=1).tolist()
            for width in set(np.diff(ends).tolist())
        }
        """By a cell's number of links: the lowest and the highest of each value of a message."""

    def read(self, cell: str, body: Body) -> tuple[slice, list[float]]:
        """The cell's links and the message's values, field after field, or
        ``RefusedMessageError``."""
        span = self.spans.get(cell)
        if span is None:
            raise RefusedMessageError(f"there is no cell {cell[:64]!r} here")
        if body.keys() != self.ranges.keys():
            raise RefusedMessageError(f"a message must have exactly {', '.join(self.ranges)}")
        width = span.stop - span.start
        values: list[float] = []
        for name in self._names:
            row = body[name]
            if len(row) != width:
                raise RefusedMessageError(f"{name} must have {width} values for cell {cell}")
            values += row
        lows, highs = self._limits[width]
        if not (all(map(le, lows, values)) and all(map(le, values, highs))):
            at = next(at for at, value in enumerate(values) if not lows[at] <= value <= highs[at])
            name = self._names[at // width]
            raise RefusedMessageError(f"{name} must be from {lows[at]:g} to {highs[at]:g}")
        return span, values

    def table(self, own: Iterable[Vector], controller: Controller) -> Vector:
        """[field, link]: what there is to send, brought into range."""
        try:
            table = np.array([*own, *(getattr(controller, name) for name in controller.sends)])
        except (AttributeError, ValueError):
            raise CellpriceError(
                f"{type(controller).__name__} sends {', '.join(controller.sends)}: "
                "each must be an attribute with one value a link"
            ) from None
        if controller.sends:
            table[np.isnan(table)] = 0.0
            np.maximum(table, self._bounds[0], out=table)
        np.minimum(table, self._bounds[1], out=table)
        return table

    def write(self, cell: str, table: Vector) -> Body:
        return dict(zip(self._names, table[:, self.spans[cell]].tolist(), strict=False))


class Inbox(Checkpointed):
    """The newest values on every link. Messages wait until ``take``, which enters all at once."""

    saved: ClassVar = {
        "table": "table",
        "loop_slots": "loop_slots",
        "fresh": "fresh",
        "waiting": "waiting",
    }

    def __init__(self, layout: Layout, link_count: int) -> None:
        self.table = np.zeros((len(layout.ranges), link_count))
        self.loop_slots = np.full(link_count, math.nan)
        self.fresh = np.zeros(link_count, dtype=bool)
        self.waiting = False
        self._names = list(layout.ranges)
        self._all_links = np.arange(link_count)
        self._places = np.arange(self.table.size).reshape(self.table.shape)
        self._cells: dict[int, tuple[Indices, Indices]] = {}
        """By a cell's first link: its links, and the places of its values in the flat table."""
        self._came: dict[int, tuple[list[float], float]] = {}

    def add(self, links: slice, values: list[float], loop: int | None) -> None:
        """One cell's message, as ``Layout.read`` gives it."""
        if links.start not in self._cells:
            self._cells[links.start] = self._all_links[links], self._places[:, links].ravel()
        self._came[links.start] = values, math.nan if loop is None else loop

    def newest(self, links: slice, fields: int) -> list[float]:
        """The values of one cell's first ``fields`` fields."""
        if came := self._came.get(links.start):
            return came[0][: fields * (links.stop - links.start)]
        return self.table[:fields, links].ravel().tolist()

    def take(self) -> None:
        if not self._came:
            return
        came, self._came = self._came, {}
        values, loops = zip(*came.values(), strict=True)
        links, places = zip(*map(self._cells.__getitem__, came), strict=True)
        if len(came) == 1:
            self.table.put(places[0], values[0])
            self.loop_slots[links[0]] = loops[0]
            self.fresh[links[0]] = self.waiting = True
            return
        at, flat = np.concatenate(links), np.concatenate(places)
        self.table.put(flat, np.fromiter(chain.from_iterable(values), float, len(flat)))
        self.loop_slots[at] = np.repeat(loops, list(map(len, links)))
        self.fresh[at] = self.waiting = True

    def state(self) -> State:
        self.take()
        return super().state()

    def restore(self, state: State) -> None:
        self._came = {}
        super().restore(state)

    def fields(self) -> dict[str, Vector]:
        return dict(zip(self._names, self.table, strict=False))


def finite(values: object, previous: Vector, controller: Controller) -> Vector:
    """A controller's answer, made safe: NaN keeps the previous value, and infinity is cut down."""
    try:
        answer = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        answer = None
    if answer is None or answer.shape != previous.shape:
        raise CellpriceError(
            f"{type(controller).__name__}.step must return an array of {len(previous)} numbers"
        )
    if np.vdot(answer, answer) <= LARGEST:  # one call, which NaN and all that is too large fail
        return answer
    return np.where(np.isnan(answer), previous, np.clip(answer, -LARGEST, LARGEST))
