"""Ports that are ours from the moment they are chosen until a run ends.

A socket that is bound with SO_REUSEADDR and never listens takes no connection. While it is held,
the kernel gives its port to nobody who asks for a free one, and our service can still listen on it,
also again after a restart.
"""

import contextlib
import socket
from typing import Self

from cellprice.errors import CellpriceError
from cellprice.service.sockets import listen

LOOPBACK = "127.0.0.1"


class Ports:
    def __init__(self) -> None:
        self._held = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def release(self) -> None:
        self._held.close()

    def free(self) -> int:
        return self._hold(0)

    def take(self, port: int) -> int:
        """That port, or an error that names it."""
        # Two runs could both hold one TCP port before either listens. UDP's has one owner.
        with contextlib.ExitStack() as stack:
            claim = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            try:
                claim.bind((LOOPBACK, port))
                listen(LOOPBACK, port).close()
                self._hold(port)
            except OSError as error:
                cause = f"cannot listen on {LOOPBACK} port {port}: {error.strerror}"
                raise CellpriceError(cause) from None
            self._held.push(stack.pop_all())
        return port

    def prefer(self, port: int) -> int:
        """That port, or else a free one."""
        try:
            return self.take(port)
        except CellpriceError:
            return self.free()

    def _hold(self, port: int) -> int:
        held = self._held.enter_context(socket.socket())
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("", port))  # macOS shares a port only between a wildcard and an address
        return int(held.getsockname()[1])
