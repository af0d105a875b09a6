"""A run's faults, however they were injected."""

import logging
from collections.abc import Callable, Iterable
from typing import Any, Literal

from pydantic import BaseModel, Field

from cellprice.faults.base import Fault, LinkFault, StationFault
from cellprice.faults.command import command_line
from cellprice.faults.registry import AnyFault
from cellprice.faults.toxics import describe_toxic, toxic_names
from cellprice.scenario.plan import Plan
from cellprice.wire.telemetry import NodeFault

log = logging.getLogger(__name__)

Source = Literal["scenario", "console", "proxy"]

_LISTED_ENDED = 200
_ORDERED_AFTER_END_S = 10.0
"""A restart lasts no time, and its station must still hear of it."""
_ON_TIME_S = 0.25
"""A toxic that ends this near its fault's end has simply run out."""


class Entry(BaseModel):
    id: int
    source: Source
    fault: AnyFault | None = None
    toxic: dict[str, Any] | None = None
    """In place of ``fault``, for one that was put straight on the proxy."""
    links: list[str] = Field(default_factory=list)
    stations: list[str] = Field(default_factory=list)
    start_s: float
    end_s: float | None = None
    spent: set[tuple[str, str]] = Field(default_factory=set)
    """Link and name of each of its toxics that has ended."""

    @property
    def description(self) -> str:
        if self.fault:
            return self.fault.describe()
        return describe_toxic(self.links[0], self.toxic or {})

    @property
    def settings(self) -> dict[str, Any]:
        """The fault as JSON, without a trace's samples."""
        return self.fault.shown() if self.fault else self.toxic or {}

    @property
    def command(self) -> str:
        return command_line(self.fault) if self.fault else ""

    def status(self, now_s: float) -> Literal["scheduled", "active", "ended"]:
        if now_s < self.start_s:
            return "scheduled"
        return "active" if self.end_s is None or now_s < self.end_s else "ended"

    def toxic_names(self) -> list[str]:
        if isinstance(self.fault, LinkFault):
            return list(toxic_names(self.id, self.fault))
        return [self.toxic["name"]] if self.toxic else []

    def has(self, link: str, name: str) -> bool:
        """Whether that toxic on that link is its own, and has not ended."""
        return link in self.links and name in self.toxic_names() and (link, name) not in self.spent

    def placements(self) -> list[tuple[str, str]]:
        """Link and name of each toxic that it still has, or should have."""
        pairs = ((link, name) for link in self.links for name in self.toxic_names())
        return [pair for pair in pairs if pair not in self.spent]

    def copied(self, **changes: Any) -> "Entry":
        return self.model_copy(update={"spent": set(self.spent)} | changes)

    def recorded(self) -> dict[str, Any]:
        return self.model_dump(exclude={"fault", "toxic", "spent"}) | {
            "fault": self.settings,
            "description": self.description,
            "command": self.command,
        }

    def shown(self, now_s: float) -> dict[str, Any]:
        status = self.status(now_s)
        return self.recorded() | {"status": status, "active": status == "active"}


class RunFaults:
    def __init__(
        self, plan: Plan, entries: Iterable[Entry], save: Callable[[int, Entry | None], None]
    ) -> None:
        """``save`` gets each change; None stands for a fault cancelled before it began."""
        self.entries = {entry.id: entry for entry in entries}
        self._plan = plan
        self._save = save
        self._last_id = max([len(plan.faults), *self.entries])

    def schedule(self) -> None:
        """Enter the plan's own faults."""
        for number, fault in enumerate(self._plan.faults, 1):
            self.put(self._entry(number, fault, fault.at, "scenario"))

    def draft(self, fault: Fault, start_s: float) -> Entry:
        """An entry that is not one of the run's until it is ``put``."""
        return self._entry(self._last_id + 1, fault, start_s, "console")

    def put(self, entry: Entry) -> None:
        if entry.id not in self.entries:
            log.info("fault %d from %.1f s: %s", entry.id, entry.start_s, entry.description)
        self._last_id = max(self._last_id, entry.id)
        self.entries[entry.id] = entry
        self._save(entry.id, entry)

    def unended(self, now_s: float) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.status(now_s) != "ended"]

    def forget_old(self, now_s: float) -> None:
        """Bound the memory; the record keeps them all."""
        ended = [
            e for e in self.entries.values() if e.status(now_s - _ORDERED_AFTER_END_S) == "ended"
        ]
        for entry in ended[:-_LISTED_ENDED]:
            del self.entries[entry.id]

    def part(self, entry: Entry, cell: str | None) -> Entry | None:
        """What of ``entry`` concerns ``cell``, which may also be a link or a station."""
        if cell is None:
            return entry
        hosts = self._plan.hosts()
        near = {
            link.name
            for link in self._plan.links
            if cell in (link.name, link.dialer, link.listener, hosts[link.dialer])
        }
        links = [link for link in entry.links if link in near]
        stations = [name for name in entry.stations if name in (cell, hosts.get(cell))]
        if (links, stations) == (entry.links, entry.stations):
            return entry
        return _narrowed(entry, links, stations) if links or stations else None

    def clear(self, part: Entry, now_s: float) -> Entry:
        """End a fault, or a part of one, which then becomes a fault of its own."""
        whole = self.entries[part.id]
        scheduled = part.status(now_s) == "scheduled"
        ended = part.copied(end_s=max(now_s, part.start_s))
        if part is not whole:
            links = [link for link in whole.links if link not in part.links]
            stations = [name for name in whole.stations if name not in part.stations]
            self.put(_narrowed(whole, links, stations))
            ended.id = self._last_id + 1
        if not scheduled:
            self.put(ended)
        elif part is whole:
            del self.entries[part.id]
            self._save(part.id, None)
        log.info("cleared: %s", ended.description)
        return ended

    def toxic_started(self, link: str, toxic: dict[str, Any], time_s: float) -> None:
        """On a busy machine, word of a brief fault's own toxic may come after the fault's end."""
        if any(each.fault and each.has(link, toxic["name"]) for each in self.entries.values()):
            return
        if self._holder(link, toxic["name"], time_s) is None:
            number = self._last_id + 1
            self.put(Entry(id=number, source="proxy", toxic=toxic, links=[link], start_s=time_s))

    def toxic_ended(self, link: str, name: str, time_s: float) -> None:
        """A fault ends with its last toxic, which may have used up its count or been removed."""
        if entry := self._holder(link, name, time_s):
            entry.spent.add((link, name))
            early = entry.end_s is None or time_s < entry.end_s - _ON_TIME_S
            if early and not entry.placements():
                entry.end_s = max(time_s, entry.start_s)
            self.put(entry)

    def of_station(self, station: str, now_s: float) -> list[NodeFault]:
        return [
            NodeFault.model_validate(
                entry.fault.model_dump(include=set(NodeFault.model_fields), exclude_none=True)
                | entry.model_dump(include={"id", "start_s", "end_s"})
            )
            for entry in self.entries.values()
            if entry.fault
            and station in entry.stations
            and entry.status(now_s - _ORDERED_AFTER_END_S) != "ended"
        ]

    def _holder(self, link: str, name: str, time_s: float) -> Entry | None:
        for entry in self.entries.values():
            if entry.status(time_s - _ON_TIME_S) != "ended" and entry.has(link, name):
                return entry
        return None

    def _entry(self, number: int, fault: Fault, start_s: float, source: Source) -> Entry:
        targets, of_nodes = self._plan.targets(fault), isinstance(fault, StationFault)
        return Entry(
            id=number,
            source=source,
            fault=fault,
            links=[] if of_nodes else targets,
            stations=targets if of_nodes else [],
            start_s=start_s,
            end_s=None if fault.length_s is None else start_s + fault.length_s,
        )


def _narrowed(entry: Entry, links: list[str], stations: list[str]) -> Entry:
    fault = entry.fault and entry.fault.model_copy(update={"cells": links or stations})
    return entry.copied(links=links, stations=stations, fault=fault)
