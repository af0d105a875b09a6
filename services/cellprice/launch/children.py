"""Child processes that come back when killed and never outlive their launcher."""

import contextlib
import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from cellprice.service import tls

_WATCH_S = 0.02
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PLAIN = dict.fromkeys(tls.VARIABLES, "")
"""Children talk over loopback, which the user's certificate need not name."""


@dataclass
class _Child:
    arguments: list[str]
    log: Path
    process: subprocess.Popen[bytes]


class Children:
    """A child that dies of a signal, or exits cleanly, is started again. One that exits with an
    error would only do so again, and is reported in ``failure``."""

    def __init__(self, logs: Path) -> None:
        self.failure: str | None = None
        self._logs = logs
        self._children: dict[str, _Child] = {}
        self._lock = threading.Lock()
        self._closing = threading.Event()
        # Children watch the read end, which closes when this process ends in any way.
        self._lifeline, self._held = os.pipe()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def start(self, name: str, module: str, *options: object) -> None:
        self._logs.mkdir(exist_ok=True)
        # -P: a file in the working folder must not stand in for a library.
        arguments = [sys.executable, "-P", "-m", module, *map(str, options)]
        log = self._logs / f"{name}.log"
        with self._lock:
            self._children[name] = _Child(arguments, log, self._spawn(arguments, log))

    def pids(self) -> dict[str, int]:
        with self._lock:
            return {name: child.process.pid for name, child in self._children.items()}

    def stop(self, names: list[str], grace_s: float) -> None:
        """Ask the children to stop, and kill those that have not after ``grace_s``."""
        with self._lock:
            processes = [
                self._children.pop(name).process for name in names if name in self._children
            ]
        for process in processes:
            process.terminate()
        deadline = time.monotonic() + grace_s
        for process in processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
            process.kill()
            process.wait()

    def close(self) -> None:
        self._closing.set()
        self._watcher.join()
        self.stop(list(self._children), grace_s=3.0)
        os.close(self._lifeline)
        os.close(self._held)

    def _spawn(self, arguments: list[str], log: Path) -> subprocess.Popen[bytes]:
        lifeline = {"CELLPRICE_LIFELINE_FD": str(self._lifeline)}
        with log.open("ab") as output:
            return subprocess.Popen(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=ONE_THREAD | os.environ | _PLAIN | lifeline,
                pass_fds=[self._lifeline],
                # Ctrl-C reaches the launcher alone, which then stops the children in order.
                process_group=0,
            )

    def _watch(self) -> None:
        while not self._closing.wait(_WATCH_S):
            with self._lock:
                for name, child in self._children.items():
                    status = child.process.poll()
                    if status is None or self.failure:
                        continue
                    try:
                        if status <= 0:
                            child.process = self._spawn(child.arguments, child.log)
                        else:
                            last = child.log.read_text(errors="replace").strip().rpartition("\n")[2]
                            cause = last.partition(" ERROR ")[2] or last
                            self.failure = f"{name} failed: {cause} (see {child.log})"
                    except OSError as error:
                        self.failure = f"{name} ended and cannot be started again: {error.strerror}"
