"""The recent starts and ends of faults, for whoever keeps a record."""

import itertools
from collections import deque
from dataclasses import dataclass
from typing import Any, Literal

from cellprice.proxy.clock import TIME
from cellprice.proxy.limits import MAX_EVENTS

Kind = Literal["started", "ended"]

DISABLED = {"name": "disabled", "type": "disabled", "toxicity": 1.0, "attributes": {}}
"""Stands for the toxic while a proxy is disabled. It has no stream: both are down."""


@dataclass(frozen=True)
class _Event:
    id: int
    time_s: float
    kind: Kind
    proxy: str
    toxic: dict[str, Any]


class Events:
    def __init__(self) -> None:
        self._events: deque[_Event] = deque(maxlen=MAX_EVENTS)
        self.last_id = 0

    def add(self, kind: Kind, proxy: str, toxic: dict[str, Any]) -> None:
        self.last_id += 1
        self._events.append(_Event(self.last_id, TIME.now_s(), kind, proxy, toxic))

    def after(self, last_id: int) -> list[dict[str, Any]]:
        newer = list(itertools.takewhile(lambda e: e.id > last_id, reversed(self._events)))
        now_s = TIME.now_s()
        return [
            {
                "id": event.id,
                "age_ms": round((now_s - event.time_s) * 1e3, 3),
                "kind": event.kind,
                "proxy": event.proxy,
                "toxic": event.toxic,
            }
            for event in reversed(newer)
        ]
