"""A running network, as its console lets anyone change it."""

import contextlib
import math
import time
from pathlib import Path
from typing import Any, Self

from cellprice.errors import CellpriceError
from cellprice.files import Json
from cellprice.launch.client import ConsoleClient
from cellprice.scenario.overrides import plain
from cellprice.scenario.validation import parse_fault
from cellprice.service.access import CONSOLE_PORT

_POLL_S = 0.25


class AddedFault:
    """A fault in a running network. As a ``with`` block, it is cleared when the block ends."""

    def __init__(self, console: ConsoleClient, entry: Json) -> None:
        self._console = console
        self.entry = entry
        """Its id, description, start_s and end_s."""

    def clear(self) -> None:
        """End the fault now, or cancel it if it has not begun."""
        if self._console.state()["phase"] != "finished":
            self._console.ask("DELETE", f"/api/faults/{self.entry['id']}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        # An error in clearing must not take the place of the one that ended the block.
        with contextlib.suppress(*[CellpriceError] * (failure is not None)):
            self.clear()


class Network:
    """A running network, watched and changed through its console. ``start`` has an example."""

    def __init__(self, url: str) -> None:
        """Use ``start`` or ``connect`` to get one."""
        self._console = ConsoleClient(url)

    @property
    def url(self) -> str:
        """The address of the console and its dashboard."""
        return self._console.url

    def add_fault(self, type: str, **keys: Any) -> AddedFault:
        """Add a fault, with a scenario's keys. Times are texts with a unit, and ``at`` counts from
        now. It lasts for its ``duration``, until ``clear()``, or until its ``with`` block ends."""
        fault = parse_fault({"type": type, **plain(keys)}, Path())
        if fault.files():
            from cellprice.scenario.traces import shortened  # slow to import

            state = self._console.state()
            fault = shortened(fault, (state["duration_s"] or math.inf) - state["time_s"])
        body = fault.model_dump(mode="json", exclude_none=True)
        return AddedFault(self._console, self._console.ask("POST", "/api/faults", json=body))

    def add_event(self, type: str, **keys: Any) -> float:
        """Add an event, with a scenario's keys. Gives its time, in seconds of the run."""
        added = self._console.ask("POST", "/api/events", json={"type": type, **plain(keys)})
        return float(added["time_s"])

    def verdict(self) -> Json:
        """How it is doing now: state, headline, notes, judged and phases, as in summary.json."""
        found: Json = self._console.ask("GET", "/api/verdict")
        return found

    def wait(self, seconds: float) -> None:
        """Let the run go on for so many of its own seconds, or until it ends."""
        until = time.monotonic() + seconds * self._console.state().get("slower", 1)
        while not self._is_over() and (left := until - time.monotonic()) > 0:
            time.sleep(min(left, _POLL_S))

    def _is_over(self) -> bool:
        return bool(self._console.state()["phase"] == "finished")


def connect(url: str = f"http://127.0.0.1:{CONSOLE_PORT}") -> Network:
    """A network that is already running, as under Compose, at its dashboard's address.
    CELLPRICE_TOKEN is sent if it is set. ``start`` has an example."""
    ConsoleClient(url).state()
    return Network(url)
