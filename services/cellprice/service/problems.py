"""What is wrong at present, for the log and for whoever asks."""

import logging
import time
from collections.abc import Hashable
from typing import NamedTuple

log = logging.getLogger(__name__)

_LASTS_S = 8.0
_MOST = 20


class _Reports(NamedTuple):
    first: float
    last: float
    text: str | None
    """None until it has lasted long enough."""


class Problems:
    """Each is logged when it begins, and is forgotten once it is no longer reported."""

    def __init__(self) -> None:
        self._reports: dict[Hashable, _Reports] = {}

    def report(self, key: Hashable, text: str | None, *, after_s: float = 0.0) -> None:
        """None says that it is over. With ``after_s`` it counts once it has lasted so long."""
        self._forget_old()
        now, before = time.monotonic(), self._reports.pop(key, None)
        if text and len(self._reports) < _MOST:
            first = before.first if before else now
            shown = text if now - first >= after_s else None
            if shown and not (before and before.text == shown):
                log.warning("%s", shown)
            self._reports[key] = _Reports(first, now, shown)

    def current(self) -> dict[Hashable, str]:
        self._forget_old()
        return {key: each.text for key, each in self._reports.items() if each.text}

    def _forget_old(self) -> None:
        since = time.monotonic() - _LASTS_S
        self._reports = {key: each for key, each in self._reports.items() if each.last > since}
