"""Keeps the cost of being watched small, however many pages are open."""

import asyncio
import time
from collections.abc import Callable, Hashable

_LONGEST_S = 5.0


class Cache:
    def __init__(self, *, fresh_s: float, rest_per_work: float) -> None:
        """An answer is reused for ``fresh_s`` from when it was asked for, and for at least
        ``rest_per_work`` times the processor time that it took."""
        self._rest_per_work = rest_per_work
        self._fresh_s = fresh_s
        self._kept: dict[Hashable, tuple[float, bytes]] = {}
        self._making = asyncio.Lock()

    async def get(self, make: Callable[..., bytes], *arguments: Hashable) -> bytes:
        """``make(*arguments)``, run in a thread, one at a time, or its recent answer."""

        def timed() -> tuple[float, bytes]:
            began, began_s = time.monotonic(), time.thread_time()
            body = make(*arguments)
            rest_s = min((time.thread_time() - began_s) * self._rest_per_work, _LONGEST_S)
            return max(time.monotonic() + rest_s, began + self._fresh_s), body

        async with self._making:
            now = time.monotonic()
            self._kept = {key: kept for key, kept in self._kept.items() if kept[0] > now}
            if (make, arguments) not in self._kept:
                self._kept[make, arguments] = await asyncio.to_thread(timed)
            return self._kept[make, arguments][1]
