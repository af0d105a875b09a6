"""The socket that a pipe reads: pausing it, and knowing since when its data may have waited."""

import asyncio
import contextlib
import math
import os
import select
from collections.abc import Iterator

from cellprice.proxy.clock import TIME

_READ_BYTES = 2**18


class Intake:
    def __init__(self) -> None:
        self.transport: asyncio.Transport | None = None
        self.held_since_s = math.inf
        """When the sender was paused, if it has not caught up since. What it wrote meanwhile lies
        in buffers that show no times, so all of it is taken to have waited from then."""
        self._paused = False

    def hold(self, full: bool) -> None:
        if self.transport is None or self.transport.is_closing():
            return
        if full and not self._paused:
            self.transport.pause_reading()
            self.held_since_s = min(self.held_since_s, TIME.now_s())
        elif self._paused and not full:
            self.transport.resume_reading()
        self._paused = full
        if not full and self.held_since_s < math.inf and not self._has_unread():
            self.held_since_s = math.inf

    def last_words(self) -> Iterator[bytes]:
        """What a peer sent before it reset the connection. A failed write stops the reading."""
        with contextlib.suppress(OSError):
            while data := os.read(self._descriptor(), _READ_BYTES):
                yield data

    def _has_unread(self) -> bool:
        poll = select.poll()
        poll.register(self._descriptor(), select.POLLIN)
        return bool(poll.poll(0))

    def _descriptor(self) -> int:
        sock = self.transport and self.transport.get_extra_info("socket")
        return int(sock.fileno()) if sock else -1
