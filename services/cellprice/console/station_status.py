"""What the console knows of each station, from its check-ins."""

import math
import time
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from cellprice.scenario.plan import Plan
from cellprice.wire.telemetry import CheckIn

_SILENT_S = 2.0
_LONGEST_INTERVAL_S = 5.0
"""A station whose check-ins are further apart was cut off, and is not just on a slow line."""
_INTERVALS_KEPT = 8


@dataclass(frozen=True)
class _LastCheckIn:
    check_in: CheckIn
    caller: str
    heard: float
    done: bool
    """It has nothing more to deliver."""
    newest_s: float
    """The time of its newest sample."""


class Failure(NamedTuple):
    incarnation: int
    cause: str


class _Interval(NamedTuple):
    """From one check-in of a process to its next."""

    wall_s: float
    behind_s: float
    """How old its newest sample was at the end, in the run's time."""


class StationStatus:
    def __init__(self, run: str, plan: Plan) -> None:
        self.failures: dict[str, Failure] = {}
        """Each stands until a later process of its station checks in without an error."""
        self._run = run
        self._silent_s = _SILENT_S * plan.telemetry_slower
        self._stations = {station.name: station for station in plan.stations}
        self._seen: dict[str, _LastCheckIn] = {}
        self._intervals = defaultdict[str, deque[_Interval]](lambda: deque(maxlen=_INTERVALS_KEPT))
        self._replaced: set[tuple[str, int]] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._stations

    def holder(self, check_in: CheckIn, caller: str) -> str | None:
        """Where another live process has this one's name. A new process at the same address of the
        same machine, or of an unnamed one, is a restart, unless the old one calls again."""
        name, seen = check_in.station, self._seen.get(check_in.station)
        if seen is None or self._overdue(name):
            return None
        other = seen.check_in
        if (other.incarnation, other.machine) == (check_in.incarnation, check_in.machine):
            return None
        place = caller, check_in.machine, check_in.address
        moved = check_in.machine and place != (seen.caller, other.machine, other.address)
        if moved or (name, check_in.incarnation) in self._replaced:
            return f"{other.machine or 'a machine'} ({seen.caller})"
        self._replaced.add((name, other.incarnation))
        return None

    def see(self, check_in: CheckIn, caller: str, now_s: float, *, stored: bool) -> None:
        name, now, in_run = check_in.station, time.monotonic(), check_in.run == self._run
        done = in_run and check_in.phase == "finished" and stored and check_in.owed_from_s is None
        newest_s = max((s for batch in check_in.batches for s in batch.times_s[-1:]), default=0.0)
        last = self._seen.get(name)
        same = in_run and last and last.check_in.incarnation == check_in.incarnation
        if last and same and now - last.heard < _LONGEST_INTERVAL_S:
            sampling = last.newest_s and last.check_in.phase == check_in.phase == "running"
            behind_s = now_s - last.newest_s if sampling else 0.0
            self._intervals[name].append(_Interval(now - last.heard, behind_s))
        newest_s = max(newest_s, last.newest_s) if last and same else newest_s
        brief = check_in.model_copy(update={"batches": []})
        self._seen[name] = _LastCheckIn(brief, caller, now, done, newest_s * in_run)

    def state(self, name: str) -> str:
        """Its own phase, or missing (never heard of), silent or delivering (its last telemetry)."""
        seen = self._seen.get(name)
        if seen is None:
            return "missing"
        if seen.done:
            return "finished"
        if self._overdue(name):
            return "silent"
        phase = seen.check_in.phase if seen.check_in.run == self._run else "starting"
        return "delivering" if phase == "finished" else phase

    def patience_s(self, name: str) -> float:
        """How long it may take over its next check-in."""
        return max([self._silent_s, *(2 * each.wall_s for each in self._intervals[name])])

    def in_flight_s(self) -> float:
        """How much of the newest time live stations have lately not handed in."""
        live = self.such_as("running")
        behind_s = (each.behind_s for name in live for each in self._intervals[name])
        return math.ceil(4 * max(behind_s, default=0.0)) / 4

    def such_as(self, *states: str) -> list[str]:
        return [name for name in self._stations if self.state(name) in states]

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
                "error": self.failures[name].cause if name in self.failures else None,
            }
        return shown

    def _overdue(self, name: str) -> bool:
        return time.monotonic() - self._seen[name].heard > self.patience_s(name)
