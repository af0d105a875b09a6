"""The kinds of problem that a run can solve, behind one interface."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from cellprice.errors import InputError
from cellprice.machine import Machine
from cellprice.scenario.model import Event, Scenario, Source
from cellprice.scenario.overrides import Setting
from cellprice.scenario.plan import Plan

_MODULES = {"pricing": "cellprice.building.pricing", "agents": "cellprice.building.problems"}
"""Imported when asked for, so that a station loads only its own kind."""


@dataclass(frozen=True)
class Inputs:
    """The user's files that a run takes."""

    source: str
    """A built-in's name or a file's absolute path."""
    data: list[Path]
    """Those that only the console reads: stations get what they hold in the plan."""
    code: list[Path]
    """Those that every service reads."""


class Kind(ABC):
    """Pricing or agents. Launchers, the console and stations know a problem only through this."""

    option: ClassVar[str]
    """The console's option that names such a problem."""
    methods: ClassVar[Sequence[str]]
    """The built-in ones."""

    @abstractmethod
    def load(
        self,
        source: Source,
        *,
        overrides: Sequence[Setting] = (),
        method: str | None = None,
        seed: int | None = None,
        duration: str | None = None,
    ) -> Plan:
        """The checked plan of a built-in problem or a file."""

    @abstractmethod
    def inputs(self, source: str | Path, plan: Plan) -> Inputs:
        """What ``load`` read to make this plan."""

    @abstractmethod
    def machine(self, plan: Plan, station: str) -> Machine:
        """What that station runs."""

    @abstractmethod
    def check_event(self, plan: Plan, earlier: Sequence[Event], event: Event) -> None:
        """Refuse a change that makes no sense in the network as it is by then."""

    @abstractmethod
    def code(self, plan: Plan) -> list[str]:
        """The user's files and modules that its machines run."""

    @abstractmethod
    def with_file_at(self, plan: Plan, source: str, path: Path) -> Plan:
        """The plan with one of those files in another place."""

    def judged_by_code(self, plan: Plan) -> bool:
        """Whether the figures of its runs come from running the user's code."""
        return False

    def stored_without_figures(self, plan: Plan) -> bool:
        """Whether a record of it is so old that only running the user's code can judge it."""
        return False

    def trust(self, plan: Plan) -> None:  # noqa: B027 - most kinds are judged without any code
        """Let this process run the plan's code in order to judge its runs."""

    def with_method(self, plan: Plan, method: str) -> Plan:
        return plan.model_copy(update={"method": method})

    def restated(self, plan: Plan) -> Plan:
        """The plan as this release writes it, with the defaults of keys added since."""
        return plan


def kind_named(name: str) -> Kind:
    kind: Kind = importlib.import_module(_MODULES[name]).KIND
    return kind


def kind_of_source(source: Source) -> Kind:
    """A Python file and the built-in "field" are problems of agents."""
    agents = not isinstance(source, Scenario) and (source == "field" or str(source).endswith(".py"))
    return kind_named("agents" if agents else "pricing")


def build_machine(plan: Plan, station: str) -> Machine:
    return kind_named(plan.kind).machine(plan, station)


def methods_of(plan: Plan) -> list[str]:
    """The built-in methods, and the plan's own. A request can never name a file to run."""
    return list(dict.fromkeys([*kind_named(plan.kind).methods, plan.method]))


def with_method(plan: Plan, method: str) -> Plan:
    if method not in methods_of(plan):
        raise InputError(f"unknown method {method[:80]!r}; there are {', '.join(methods_of(plan))}")
    return plan if method == plan.method else kind_named(plan.kind).with_method(plan, method)


def restated(plan: Plan) -> Plan:
    """Equal plans have equal digests after this, whichever releases made them."""
    return kind_named(plan.kind).restated(plan)
