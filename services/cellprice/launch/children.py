"""Child processes that come back when killed and never outlive their launcher."""

import contextlib
import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cellprice.launch.spawn import Process, new_spawner

_WATCH_S = 0.1


@dataclass
class _Child:
    spawn: Callable[[], Process]
    log: Path
    process: Process


class Children:
    """A child that dies of a signal, or exits cleanly, is started again. One that exits with an
    error would only do so again, and is reported in ``failure``."""

    def __init__(self, logs: Path) -> None:
        self.failure: str | None = None
        self._logs = logs
        self._children: dict[str, _Child] = {}
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._spawner = new_spawner()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def start(self, name: str, module: str, *options: object) -> None:
        self._logs.mkdir(exist_ok=True)
        log = self._logs / f"{name}.log"
        spawn = partial(self._spawner.spawn, module, list(map(str, options)), log)
        with self._lock:
            self._children[name] = _Child(spawn, log, spawn())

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
        self._spawner.close()

    def _watch(self) -> None:
        while not self._closing.wait(_WATCH_S):
            with self._lock:
                for name, child in self._children.items():
                    status = child.process.poll()
                    if status is None or self.failure:
                        continue
                    try:
                        if status <= 0:
                            child.process = child.spawn()
                        else:
                            last = child.log.read_text(errors="replace").strip().rpartition("\n")[2]
                            cause = last.partition(" ERROR ")[2] or last
                            self.failure = f"{name} failed: {cause} (see {child.log})"
                    except OSError as error:
                        self.failure = f"{name} ended and cannot be started again: {error.strerror}"
