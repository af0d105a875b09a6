"""The local launcher: a run's services as processes on loopback."""

import contextlib
import itertools
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from cellprice.errors import CellpriceError, InputError
from cellprice.launch.children import Children
from cellprice.launch.client import ConsoleClient
from cellprice.launch.ports import LOOPBACK, Ports
from cellprice.scenario.plan import Plan, station_names
from cellprice.service.access import CONSOLE_PORT, token_from_environment
from cellprice.service.open_files import FILES_A_LINK_AT_PROXY, require_open_files

_POLL_S = 0.25
_ANSWER_S = 2.0
_SILENT_CONSOLE_S = 90.0

Progress = Callable[[dict[str, Any]], None]


def fresh_folder(out: Path | None, name: str) -> Path:
    """An empty folder for a run: ``out``, or a new one under runs/."""
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            if any(out.iterdir()):
                raise InputError(f"--out {out}: the folder is not empty; nothing is overwritten")
            return out
        stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{station_names([name])[0]}"
        for copy in itertools.count(1):
            folder = Path("runs") / (stem if copy == 1 else f"{stem}-{copy}")
            folder.parent.mkdir(exist_ok=True)
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                break
        return folder
    except OSError as error:
        raise InputError(f"cannot make the folder {out or 'runs'}: {error.strerror}") from None


class LocalRun:
    """Starts the console, the proxy and the stations, and stops them all when the block ends."""

    def __init__(
        self,
        plan: Plan,
        out: Path | None,
        *,
        port: int | None = 0,
        watched: bool = True,
        on_slowed: Callable[[str], object] | None = None,
    ) -> None:
        """``out`` must be empty or new; by default it is a new folder under runs/. ``port`` is the
        console's: 0 takes a free one, and None the usual one if that is free. Unless the run
        is to be ``watched``, the console spends no time on making its first answer quick. With
        ``on_slowed``, a run that does not fit starts over more slowly, and that is told of it."""
        self._on_slowed = None if plan.slower_given else on_slowed
        self._slower = plan.slower
        self._watched = watched
        self.plan = plan
        self.began = False
        self.overloaded = False
        self._asked_out = out
        self._asked_port = port
        self._silent_since: float | None = None

    def __enter__(self) -> Self:
        token_from_environment()  # a bad one is named here, and not by every service
        require_open_files(self.plan.name, len(self.plan.links), FILES_A_LINK_AT_PROXY)
        with contextlib.ExitStack() as stack:
            ports, port = stack.enter_context(Ports()), self._asked_port
            if port is None:
                self.port = ports.prefer(CONSOLE_PORT)
            else:
                self.port = ports.take(port) if port else ports.free()
            self.out = fresh_folder(self._asked_out, self.plan.name)
            self.folders = [self.out]
            """Each run's folder: the dashboard can start more runs on the same processes."""
            self._state = self.out.resolve() / "state"
            try:
                self._state.mkdir()
            except FileExistsError:
                raise InputError(f"{self.out}: another run is using this folder") from None
            stack.callback(shutil.rmtree, self._state, ignore_errors=True)
            self._children = Children(self.out / "logs")
            stack.callback(self._children.close)
            self._start(ports)
            self._client = ConsoleClient(self.url, _ANSWER_S)
            self._started = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._started:
            # Stations first, so that the console is there for their last telemetry.
            self._children.stop([station.name for station in self.plan.stations], grace_s=3.0)
            self._children.stop(["console", "proxy"], grace_s=10.0)

    def pids(self) -> dict[str, int]:
        return self._children.pids()

    def wait(self, progress: Progress | None = None, stop: Callable[[], bool] = bool) -> bool:
        """Block until the run is over or ``stop()``, and say whether it is over. ``progress`` gets
        the console's state."""
        while not ((over := self.poll(progress)) or stop()):
            time.sleep(_POLL_S if self.began else _POLL_S / 2)
        return over

    def poll(self, progress: Progress | None = None) -> bool:
        """Whether the run is over. Raises if a service has failed."""
        if self._children.failure:
            raise CellpriceError(self._children.failure)
        try:
            state = self._client.state()
        except CellpriceError:
            self._silent_since = self._silent_since or time.monotonic()
            if time.monotonic() - self._silent_since > _SILENT_CONSOLE_S:
                raise CellpriceError(f"the console at {self.url} does not answer") from None
            return False
        self._silent_since = None
        self._observe(state)
        if progress:
            progress(state)
        return bool(state["phase"] == "finished")

    def _observe(self, state: dict[str, Any]) -> None:
        folder = Path(state["folder"])
        if folder.resolve() not in [known.resolve() for known in self.folders]:
            self.folders.append(folder)
        if self._on_slowed and len(self.folders) == 1 and state["slower"] != self._slower:
            self._slower, self.began = state["slower"], False
            self._on_slowed(
                f"The machine cannot keep up: starting over with --slower {self._slower:g}."
            )
        self.began |= state["phase"] != "waiting"
        self.overloaded = state["slower_needed"] is not None
        for name, station in state["stations"].items():
            if station.get("error"):
                raise CellpriceError(f"{name}: {station['error']}")
        if state["record_error"] and state["phase"] == "finished":
            raise CellpriceError(f"the record could not be written: {state['record_error']}")

    def _start(self, ports: Ports) -> None:
        plan_file = self._state / "plan.json"
        plan_file.write_text(self.plan.model_dump_json(), encoding="utf-8")
        start, proxy_port = self._children.start, ports.free()
        self.url, self.proxy_url = (f"http://{LOOPBACK}:{at}" for at in (self.port, proxy_port))
        start(
            "console",
            "cellprice.console",
            *("--plan", plan_file, "--out", self.out.resolve()),
            *("--port", self.port, "--proxy", self.proxy_url),
            *["--unwatched"] * (not self._watched),
            *["--choose-slower"] * bool(self._on_slowed),
        )
        start("proxy", "cellprice.proxy", "--port", proxy_port, "--state", self._state / "proxy")
        for station in self.plan.stations:
            start(
                station.name,
                f"cellprice.{station.role}",
                *("--name", station.name, "--console", self.url),
                *("--port", ports.free(), "--state", self._state / station.name),
            )


def run_plan(plan: Plan, out: Path, on_slowed: Callable[[str], object]) -> dict[str, Any]:
    """Run to the end, write the results into ``out`` and give the summary."""
    with LocalRun(plan, out, watched=False, on_slowed=on_slowed) as run:
        run.wait()
    from cellprice.report.results import write_results  # SciPy stays out of the start-up

    return write_results(out, own=True)
