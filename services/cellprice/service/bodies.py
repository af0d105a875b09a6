"""Endless HTTP bodies that pass between a socket and their user by plain calls.

A task that wakes for every line costs more than the line does. Tasks therefore only open and close
these bodies, and catch up after a pause.
"""

import asyncio
from collections.abc import AsyncIterator, Callable

_MOST_HELD_BYTES = 256 * 1024


class IncomingBody:
    """Its connection adds to ``parts``, and calls ``flush`` after each read."""

    def __init__(self, pause: Callable[[], None], resume: Callable[[], None]) -> None:
        """``pause`` and ``resume`` stop and restart the reading of the socket."""
        self.parts: list[bytes] = []
        self.complete = False
        """It came to its proper end."""
        self.error: Exception | None = None
        self._pause, self._resume = pause, resume
        self._held = bytearray()
        self._ended = False
        self._take: Callable[[bytes], bool] | None = None
        self._news = asyncio.Event()

    def flush(self) -> None:
        data = b"".join(self.parts)
        self.parts.clear()
        try:
            if not data or (self._take and self._take(data)):
                return
        except Exception as error:  # it belongs to the reader, and not to the socket
            self.fail(error)
        self._take = None
        self._held += data
        if len(self._held) > _MOST_HELD_BYTES:
            self._pause()
        self._news.set()

    def fail(self, error: Exception) -> None:
        """Have ``chunks`` raise it."""
        self.error, self._take = error, None
        self._news.set()

    def end(self, *, complete: bool) -> None:
        if not self._ended:
            self.flush()
            self._ended, self.complete = True, complete
            self._news.set()

    async def chunks(self, take: Callable[[bytes], bool] | None = None) -> AsyncIterator[bytes]:
        """The data, in order. While the reader waits here, new data is first offered to ``take``.
        Only what that declines is yielded, and what it raises is raised here."""
        while True:
            if self.error:
                raise self.error
            if self._held:
                data = bytes(self._held)
                self._held.clear()
                if len(data) > _MOST_HELD_BYTES and not self._ended:
                    self._resume()
                yield data
            elif self._ended:
                return
            else:
                self._take = take
                self._news.clear()
                try:
                    await self._news.wait()
                finally:
                    self._take = None


class OutgoingBody:
    """In chunked encoding. Its connection says when the socket is full, and when it has ended."""

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self.writable = True
        self.on_writable: Callable[[], object] = bool
        self.ended = asyncio.Event()
        self._write = write

    def write(self, data: bytes) -> None:
        try:
            self._write(b"%x\r\n%b\r\n" % (len(data), data))
        except RuntimeError:  # uvloop's word for a socket that has just closed
            self.end()

    def pause(self) -> None:
        self.writable = False

    def resume(self) -> None:
        if not self.ended.is_set():
            self.writable = True
            self.on_writable()

    def end(self) -> None:
        self.writable = False
        self.ended.set()
