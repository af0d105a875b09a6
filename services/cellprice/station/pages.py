"""A page of the journal as the record keeps it.

Format 1 is JSON under zlib. Format 2 is the byte 2 and then these parts, each after its length: a
JSON head under zlib, the snapshot under zlib, a packed table of the messages' senders and slots,
and a packed table of values for each size of message.
"""

import base64
import functools
import itertools
import json
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import TypeAdapter
from pydantic_core import to_json

from cellprice.machine import Arrival
from cellprice.radio.network import Indices
from cellprice.record.packing import joined, pack, parted, unpack

_FORMAT = b"\x02"
_NO_LOOP = -1

Kind = Literal["message", "event", "jump", "sample"]
Entry = tuple[int, Kind, Any]
"""It comes before the slot whose number it carries. A message's detail is its link, body,
incarnation and ``loop_slots``."""
_Form = tuple[tuple[str, ...], tuple[int, ...]]
"""The names in a body, and the length of each one's list."""


@dataclass(frozen=True)
class Page:
    """The journal of one batch of telemetry: the slots from ``start`` up to ``end``."""

    start: int
    end: int
    snapshot: bytes
    """The state at ``start``, or nothing. Replay can begin at any page that has one."""
    entries: list[Entry]
    checksum: int
    """CRC-32 over the decisions after each slot."""

    @classmethod
    def unpack(cls, data: bytes) -> "Page":
        """Raises ValueError for a format or an entry that this release does not know."""
        if data.startswith(_FORMAT):
            (packed_head, state), tables = parted(data[1:], 2)
            head, snapshot = json.loads(zlib.decompress(packed_head)), zlib.decompress(state)
            entries = list(_messages(head, tables))
            for before, *entry in reversed(head["others"]):
                entries.insert(before, tuple(entry))
        else:
            head = json.loads(zlib.decompress(data))
            if head["format"] != 1:
                raise ValueError(f"its journal has the unknown format {head['format']!r}")
            snapshot, entries = base64.b64decode(head["snapshot"] or ""), head["entries"]
        return _checker().validate_python(head | {"snapshot": snapshot, "entries": entries})


@functools.cache
def _checker() -> TypeAdapter[Page]:
    """Stations only write pages, so they never build it."""
    return TypeAdapter(Page)


class PageWriter:
    """Messages are kept as flat numbers, which costs little however many come."""

    def __init__(self, start: int, snapshot: bytes) -> None:
        self._start = start
        self._snapshot = snapshot
        self._others: list[tuple[int, int, Kind, Any]] = []
        self._forms: dict[_Form, int] = {}
        self._senders: dict[tuple[str, int, int], int] = {}
        self._marks: list[int] = []
        """Of each message: its sender, its slot and its loop."""
        self._values = array("d")

    def add(self, slot: int, kind: Kind, detail: Any) -> None:
        """Anything but a message."""
        self._others.append((len(self._marks) // 3, slot, kind, detail))

    def add_message(self, slot: int, link: str, arrival: Arrival) -> None:
        forms, senders, rows = self._forms, self._senders, arrival.body.values()
        form = forms.setdefault((tuple(arrival.body), tuple(map(len, rows))), len(forms))
        sender = senders.setdefault((link, arrival.incarnation, form), len(senders))
        self._marks += sender, slot, _NO_LOOP if arrival.loop_slots is None else arrival.loop_slots
        for row in rows:
            self._values.fromlist(row)

    def packed(self, end: int, checksum: int) -> bytes:
        marks = np.array(self._marks, float).reshape(-1, 3)
        head = {
            "start": self._start,
            "end": end,
            "checksum": checksum,
            "others": self._others,
            "forms": list(self._forms),
            "senders": list(zip(*self._senders, strict=True)),
            "messages": len(marks),
        }
        values = np.frombuffer(self._values)
        tables = [pack(values[places], starts) for places, starts in _tables(head, marks[:, 0])]
        texts = [zlib.compress(each, 1) for each in (to_json(head), self._snapshot)]
        return _FORMAT + joined([*texts, pack(marks), *tables])


def _tables(head: dict[str, Any], senders: np.ndarray) -> Iterator[tuple[Indices, Indices]]:
    """For each size of message: the places of its values among all, with one row a message and
    each sender's rows together, and the rows at which a sender's begin."""
    if not len(senders):
        return
    senders = senders.astype(np.intp)
    sizes = np.array([sum(lengths) for _, lengths in head["forms"]], np.intp)
    sizes = sizes[np.array(head["senders"][2])[senders]]
    firsts, order = np.cumsum(sizes) - sizes, np.argsort(senders, kind="stable")
    for size in sorted(set(sizes.tolist())):
        rows = order[sizes[order] == size]
        yield (
            firsts[rows, None] + np.arange(size),
            np.flatnonzero(np.diff(senders[rows], prepend=-1)),
        )


def _messages(head: dict[str, Any], data: bytes) -> Iterator[Any]:
    (packed_marks,), data = parted(data, 1)
    marks = unpack(packed_marks, (head["messages"], 3)).astype(np.int64)
    tables = list(_tables(head, marks[:, 0]))
    flat = np.empty(sum(places.size for places, _ in tables))
    for (places, starts), packed in zip(tables, parted(data, len(tables))[0], strict=True):
        flat[places] = unpack(packed, (len(places), places.shape[1]), starts)
    values, senders = iter(flat.tolist()), list(zip(*head["senders"], strict=True))
    for sender, slot, loop in marks.tolist():
        link, incarnation, form = senders[sender]
        fields = zip(*head["forms"][form], strict=True)
        body = {name: list(itertools.islice(values, length)) for name, length in fields}
        yield slot, "message", (link, body, incarnation, None if loop == _NO_LOOP else loop)
