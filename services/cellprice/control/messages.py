"""A machine's messages: checking those that come, and holding them until the next slot."""

import math
from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np

from cellprice.control.base import LARGEST, Controller, Flags, Ranges
from cellprice.control.checkpointed import Checkpointed
from cellprice.errors import CellpriceError, RefusedMessageError
from cellprice.machine import Body, Vector
from cellprice.radio.tariff import Tariff

UP: Ranges = {"slots": (0.0, 2.0**53), "interference": (0.0, LARGEST), "price": (0.0, LARGEST)}
"""Slots and interference are running totals of the sender's incarnation."""
DOWN: Ranges = {"multiplier": (0.0, LARGEST)}

FieldValues = list[list[float]]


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

    def read(self, cell: str, body: Body) -> tuple[slice, FieldValues]:
        """The cell's links and the message's values, or ``RefusedMessageError``."""
        span = self.spans.get(cell)
        if span is None:
            raise RefusedMessageError(f"there is no cell {cell[:64]!r} here")
        if body.keys() != self.ranges.keys():
            raise RefusedMessageError(f"a message must have exactly {', '.join(self.ranges)}")
        width = span.stop - span.start
        for name, (low, high) in self.ranges.items():
            if len(body[name]) != width:
                raise RefusedMessageError(f"{name} must have {width} values for cell {cell}")
            for value in body[name]:
                if not low <= value <= high:
                    raise RefusedMessageError(f"{name} must be from {low:g} to {high:g}")
        return span, [body[name] for name in self.ranges]

    def table(self, own: Iterable[Vector], controller: Controller) -> Vector:
        """[field, link]: what there is to send, brought into range."""
        try:
            table = np.array([*own, *(getattr(controller, name) for name in controller.sends)])
        except (AttributeError, ValueError):
            raise CellpriceError(
                f"{type(controller).__name__} sends {', '.join(controller.sends)}: "
                "each must be an attribute with one value a link"
            ) from None
        table[np.isnan(table)] = 0.0
        return np.minimum(np.maximum(table, self._bounds[0]), self._bounds[1])  # type: ignore[no-any-return]

    def write(self, cell: str, table: Vector) -> Body:
        return dict(zip(self.ranges, table[:, self.spans[cell]].tolist(), strict=True))


class Inbox(Checkpointed):
    """The newest values on every link."""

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

    def put(
        self, links: slice | Flags, rows: FieldValues | Vector, loop: float | Vector | None
    ) -> None:
        self.table[:, links] = rows
        self.loop_slots[links] = math.nan if loop is None else loop
        self.fresh[links] = self.waiting = True

    def fields(self) -> dict[str, Vector]:
        return dict(zip(self._names, self.table, strict=False))

    def clear(self) -> None:
        self.fresh.fill(False)
        self.waiting = False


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
    if np.abs(answer).max() <= LARGEST:
        return answer
    return np.where(np.isnan(answer), previous, np.clip(answer, -LARGEST, LARGEST))
