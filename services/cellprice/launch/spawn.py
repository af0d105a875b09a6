"""Starting a service's process: on Linux by a fork, since imports take most of a start."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from cellprice.service import tls

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PLAIN = dict.fromkeys(tls.VARIABLES, "")
"""Children talk over loopback, which the user's certificate need not name."""
_ROOM_FOR_A_TITLE = {"CELLPRICE_TITLE_ROOM": " " * 2048}
"""A fork's command line is written over its first environment, which may be short."""
_LONGEST_ANSWER = 32

_prepared: list["Spawner"] = []


class Spawner:
    """Its children never outlive this process."""

    def __init__(self) -> None:
        # Children watch the read end, which closes when this process ends in any way.
        self._lifeline, self._held = os.pipe()
        self._asking = threading.Lock()
        self._server = None
        if sys.platform == "linux":
            self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            with theirs:
                self._server = self._python(
                    ["cellprice.launch.fork_server"],
                    stdin=theirs,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    def spawn(self, module: str, options: list[str], log: Path) -> "Process":
        """Without the server the service starts by itself, and its log then has any error."""
        with log.open("ab") as output:
            sentinel, held = Pipe(duplex=False)
            with held:
                if pid := self.ask([module, options], output.fileno(), held.fileno()):
                    return Forked(pid, sentinel, self)
            return self._python(
                [module, *options], stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )

    def ask(self, request: object, *descriptors: int) -> int | None:
        """None if there is no server, or no longer."""
        with self._asking, contextlib.suppress(OSError, ValueError):
            if self._server:
                socket.send_fds(self._channel, [json.dumps(request).encode()], descriptors)
                return int(self._channel.recv(_LONGEST_ANSWER))
        return None

    def close(self) -> None:
        if self._server:
            with self._server, self._channel:
                self._server.kill()
        os.close(self._lifeline)
        os.close(self._held)

    def _python(self, words: list[str], **streams: Any) -> subprocess.Popen[bytes]:
        own = _PLAIN | _ROOM_FOR_A_TITLE | {"CELLPRICE_LIFELINE_FD": str(self._lifeline)}
        return subprocess.Popen(
            # -P: a file in the working folder must not stand in for a library.
            [sys.executable, "-P", "-m", *words],
            env=ONE_THREAD | os.environ | own,
            pass_fds=[self._lifeline],
            # Ctrl-C reaches the launcher alone, which then stops the children in order. Linux also
            # shares time among sessions, so each service weighs as much as a whole browser.
            start_new_session=True,
            **streams,
        )


class Forked:
    """A child of the fork server, with the methods of ``Popen`` that the launcher uses."""

    def __init__(self, pid: int, sentinel: Connection, spawner: Spawner) -> None:
        """``sentinel`` becomes readable when the process ends."""
        self.pid = pid
        self._sentinel = sentinel
        self._spawner = spawner
        self._status: int | None = None

    def poll(self) -> int | None:
        if self._status is None and self._sentinel.poll():
            status = self._spawner.ask(self.pid)
            self._status = -signal.SIGKILL if status is None else status
        return self._status

    def wait(self, timeout: float | None = None) -> None:
        if not self._sentinel.poll(timeout):
            raise subprocess.TimeoutExpired(str(self.pid), timeout or 0)
        self.poll()

    def terminate(self) -> None:
        self._signal(signal.SIGTERM)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    def _signal(self, number: int) -> None:
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)


Process = Forked | subprocess.Popen[bytes]


def new_spawner() -> Spawner:
    return _prepared.pop() if _prepared else Spawner()


@contextlib.contextmanager
def prepared() -> Iterator[None]:
    """Let the services' imports go on beside those of the command that will start them."""
    if sys.platform == "linux":
        _prepared.append(Spawner())
    try:
        yield
    finally:
        while _prepared:
            _prepared.pop().close()
