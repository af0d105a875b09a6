"""A run as the launchers, the console and the stations see it, whatever problem it solves."""

import hashlib
import itertools
import re
from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import BaseModel, Field

from cellprice.errors import InputError
from cellprice.faults.base import Fault, StationFault
from cellprice.faults.registry import AnyFault
from cellprice.scenario.model import CONNECTIONS, Connections, Event
from cellprice.units import Slower
from cellprice.words import unknown_name

MACRO = "mbs"
_REPORTS_MISSED = 2.5
"""Two reports in a row did not come."""
_SLOWEST_TELEMETRY = 4.0
_MEMBER_OF = {"mbs": "cell", "scbs": "cell", "agent": "agent"}


class StationPlan(BaseModel):
    """One process or container."""

    name: str
    """Safe as a host name and a folder name."""
    role: Literal["mbs", "scbs", "agent"]
    """The package that runs it."""
    members: list[str]
    """The cells or the agent that it hosts, or "mbs", by the user's names."""


class LinkPlan(BaseModel):
    """One link through the proxy. Up is from the dialer to the listener; both are members."""

    name: str
    dialer: str
    listener: str


class CodeFile(BaseModel):
    """A file of the user's code, as it was where the plan was made."""

    path: str
    sha256: str


class Plan(BaseModel):
    """All that a run needs; the record keeps it whole."""

    kind: Literal["pricing", "agents"]
    name: str
    method: str
    seed: int
    duration_s: float | None
    """None runs until stopped."""
    slot_s: float
    report_every_s: float
    lost_after_s: float
    connections: Connections = CONNECTIONS
    slower: Slower = 1.0
    """Seconds of the wall clock for each of the run's, in which all its other times are given."""
    slower_given: bool = False
    """The user set ``slower``, so nothing may choose another."""
    stations: list[StationPlan]
    links: list[LinkPlan]
    faults: list[AnyFault]
    events: list[Event]
    spec: dict[str, Any]
    """The problem: a scenario with its traces read in, or where to find a problem of agents."""
    code: dict[str, CodeFile] = Field(default_factory=dict)
    """For each FILE.py or MODULE that it names. Plans before 0.3.0 have none."""

    def station(self, name: str) -> StationPlan:
        for station in self.stations:
            if station.name == name:
                return station
        raise InputError(unknown_name("station", name, [each.name for each in self.stations]))

    def digest(self) -> str:
        """A plan stays the same one whatever ``slower`` is chosen for it."""
        left_out = set() if self.slower_given else {"slower", "slower_given"}
        left_out |= set() if self.code else {"code"}
        return hashlib.sha256(self.model_dump_json(exclude=left_out).encode()).hexdigest()

    def with_slower(self, slower: float | None) -> Self:
        """As the user asks. None leaves it as it is."""
        given = {} if slower is None else {"slower": slower, "slower_given": True}
        return self.model_copy(update=given)

    @property
    def telemetry_slower(self) -> float:
        """Telemetry slows with the run only so far that the page and commands still follow it."""
        return min(self.slower, _SLOWEST_TELEMETRY)

    @property
    def silence_bound_s(self) -> float:
        """A link that is silent for longer is lost. A healthy one is silent between reports."""
        return max(self.lost_after_s, _REPORTS_MISSED * self.report_every_s)

    @property
    def hub(self) -> str | None:
        """The member at which every link ends, if the network has one."""
        return next((each.members[0] for each in self.stations if each.role == "mbs"), None)

    @property
    def air(self) -> str | None:
        """Where users measure: the proxy's listener for the air, which no fault can name."""
        if not (self.hub and "measurement" in self.spec):
            return None
        taken = {link.name for link in self.links}
        return next(name for n in itertools.count() if (name := "air" + "-" * n) not in taken)

    def listeners(self) -> dict[str, str]:
        """Those of the proxy, each with the member that it leads to."""
        air = self.air
        return {link.name: link.listener for link in self.links} | ({air: MACRO} if air else {})

    def hosts(self) -> dict[str, str]:
        """Each member's station."""
        return {member: each.name for each in self.stations for member in each.members}

    def targets(self, fault: Fault) -> list[str]:
        """The links that a fault hits or, for a fault of a station, the stations."""
        if not isinstance(fault, StationFault):
            return self.links_of(fault.cells)
        named = self._named(fault.cells, [station.name for station in self.stations])
        hit = [each for each in self.stations if named & {each.name, *each.members}]
        for station in hit:
            if station.name not in named and not named.issuperset(station.members):
                raise InputError(
                    f"a {fault.type} fault hits a whole process, and {station.name} hosts "
                    f"{len(station.members)} cells: name {station.name} instead, or put the fault "
                    "in the scenario file, which gives the cell a process of its own"
                )
        return [station.name for station in hit]

    def links_of(self, names: list[str] | None) -> list[str]:
        """The links with these names, or of these members; by default all."""
        named = self._named(names, [link.name for link in self.links])
        return [each.name for each in self.links if named & {each.name, each.dialer, each.listener}]

    def _named(self, names: list[str] | None, others: list[str]) -> set[str]:
        """``names``, each a member or one of ``others``; by default every member but the hub."""
        members = self.hosts().keys()
        for name in names or ():
            if name not in members and name not in others:
                what = _MEMBER_OF[self.stations[-1].role]
                raise InputError(unknown_name(what, name, [*members, *others]))
        return set(names or members - {self.hub})


def check_times(duration: float, slot: float, report_every: float, lost_after: float) -> None:
    """Of any kind of problem, in seconds. Raises InputError, naming the key."""
    times = {
        "duration": duration,
        "slot": slot,
        "report_every": report_every,
        "lost_after": lost_after,
    }
    for key, seconds in times.items():
        if seconds < 1e-6:
            raise InputError(f"{key}: must be at least 1us")
    check_whole_slots("report_every", report_every / slot)


def check_whole_slots(key: str, slots: float) -> None:
    if abs(slots - round(slots)) > 1e-9 * slots:
        raise InputError(f"{key}: must be a whole number of slots, not {slots:g}")


def station_names(members: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """A distinct host name for each member, equal to the member's name where that is safe."""
    members = list(members)
    used = {MACRO, "proxy", "console", "localhost", *taken}
    names = []
    for member in members:
        stem = re.sub(r"[^a-z0-9]+", "-", member.lower()).strip("-")[:32].strip("-")
        stem = stem if stem[:1].isalpha() else f"node-{stem}".strip("-")
        name, copy = stem, 1
        while name in used or (name != member and name in members):
            copy += 1
            name = f"{stem}-{copy}"
        used.add(name)
        names.append(name)
    return names
