"""The recent starts and ends of faults, for whoever keeps a record."""

import itertools
from collections import deque
from typing import Literal

from cellprice.files import Json
from cellprice.proxy.clock import TIME
from cellprice.proxy.limits import MAX_EVENTS

Kind = Literal["started", "ended"]

DISABLED = {"name": "disabled", "type": "disabled", "toxicity": 1.0, "attributes": {}}
"""Stands for the toxic while a proxy is disabled. It has no stream: both are down."""


class Events:
    def __init__(self) -> None:
        self._events: deque[tuple[float, Json]] = deque(maxlen=MAX_EVENTS)
        """Each with its time."""
        self.last_id = 0

    def add(self, kind: Kind, proxy: str, toxic: Json) -> None:
        self.last_id += 1
        event = {"id": self.last_id, "kind": kind, "proxy": proxy, "toxic": toxic}
        self._events.append((TIME.now_s(), event))

    def after(self, last_id: int) -> list[Json]:
        newer = itertools.takewhile(lambda each: each[1]["id"] > last_id, reversed(self._events))
        now_s = TIME.now_s()
        return [event | {"age_ms": round((now_s - at_s) * 1e3, 3)} for at_s, event in newer][::-1]
