"""What the console knows of each station, from its check-ins."""

import time
from dataclasses import dataclass
from typing import Any

from cellprice.scenario.plan import Plan
from cellprice.wire.telemetry import CheckIn

_SILENT_S = 2.0


@dataclass(frozen=True)
class _LastCheckIn:
    check_in: CheckIn
    heard: float
    done: bool
    """It has nothing more to deliver."""


class StationStatus:
    def __init__(self, run: str, plan: Plan) -> None:
        self._run = run
        self._silent_s = _SILENT_S * plan.telemetry_slower
        self._stations = {station.name: station for station in plan.stations}
        self._seen: dict[str, _LastCheckIn] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._stations

    def see(self, check_in: CheckIn, *, stored: bool) -> None:
        batches = check_in.batches
        sent_all = stored and batches[-1].final if batches else check_in.phase == "finished"
        done = check_in.run == self._run and sent_all
        brief = check_in.model_copy(update={"batches": []})
        self._seen[check_in.station] = _LastCheckIn(brief, time.monotonic(), done)

    def state(self, name: str) -> str:
        """Its own phase, or missing (never heard of) or silent."""
        seen = self._seen.get(name)
        if seen is None:
            return "missing"
        if seen.done:
            return "finished"
        if time.monotonic() - seen.heard > self._silent_s:
            return "silent"
        return seen.check_in.phase if seen.check_in.run == self._run else "starting"

    def other_than(self, *states: str) -> list[str]:
        return [name for name in self._stations if self.state(name) not in states]

    def connecting(self) -> bool:
        return any(seen.check_in.connecting for seen in self._seen.values())

    def shown(self) -> dict[str, Any]:
        shown = {}
        for name, station in self._stations.items():
            last = self._seen[name].check_in if name in self._seen else None
            shown[name] = {
                "role": station.role,
                "members": station.members,
                "state": self.state(name),
                "incarnation": last and last.incarnation,
                "address": last and last.address,
                "error": last.error if last and last.run == self._run else None,
            }
        return shown
