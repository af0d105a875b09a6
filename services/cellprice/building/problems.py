"""A problem of agents, from a built-in name or a Python file, as a plan and as machines."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from cellprice.building.kinds import Inputs, Kind
from cellprice.errors import InputError, at
from cellprice.faults.registry import AnyFault
from cellprice.machine import Machine
from cellprice.plugins import checksum, run_file
from cellprice.saddle import Problem, check
from cellprice.saddle.admm.limits import check_solvable
from cellprice.saddle.field import field
from cellprice.saddle.machine import METHODS
from cellprice.scenario.model import CONNECTIONS, Connections, Event, Source
from cellprice.scenario.overrides import Setting, parse_setting
from cellprice.scenario.plan import (
    CodeFile,
    LinkPlan,
    Plan,
    StationPlan,
    check_times,
    station_names,
)
from cellprice.scenario.problem_files import reading_from
from cellprice.units import Duration, Name, Slower, StrictModel

_BUILT_IN = {"field": field}
_FORMAT = 2
"""Records of format 1 keep no evaluations."""
_MAX_AGENTS = 64
_LOST_AFTER_S = 2.0
_trusted: set[tuple[str, str | None]] = set()
"""The problem files that this process was asked to run."""


class _Settings(StrictModel):
    method: Literal["assp", "sync", "admm"] = "assp"
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    duration: Annotated[Duration, Field(gt=0)] = 30.0
    slot: Annotated[Duration, Field(gt=0)] = 0.005
    report_every: Annotated[Duration, Field(gt=0)] = 0.025
    connections: Connections = CONNECTIONS
    slower: Slower | None = None
    faults: list[AnyFault] = Field(default_factory=list)
    agents: list[Name] = Field(max_length=_MAX_AGENTS)


def load_problem_plan(
    name_or_path: str | Path,
    *,
    method: str | None = None,
    seed: int | None = None,
    duration: str | None = None,
    overrides: Sequence[Setting] = (),
    faults: Sequence[dict[str, Any]] = (),
) -> Plan:
    source = str(name_or_path)
    spec: dict[str, Any] = {"format": _FORMAT, "problem": source}
    code = {}
    if source in _BUILT_IN:
        problem = _BUILT_IN[source]()
    else:
        spec |= {"problem": str(Path(source).resolve()), "sha256": _fingerprint(source)}
        problem, files = _run_file(spec["problem"])
        spec["data"] = {str(file): _fingerprint(str(file)) for file in files}
        code[spec["problem"]] = CodeFile(path=spec["problem"], sha256=spec["sha256"])
        _trusted.add(_identity(spec))
    with at(source):
        check(problem)
    names = [agent.name for agent in problem.agents]
    given = dict(map(parse_setting, overrides))
    if fixed := given.keys() & {"agents", "faults"}:
        raise InputError(f"{source}: {min(fixed)}: no such setting")
    flags = {"method": method, "seed": seed, "duration": duration, "faults": faults or None}
    given |= {key: value for key, value in flags.items() if value is not None}
    try:
        settings = _Settings.model_validate(given | {"agents": names})
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        if place.startswith("agents."):
            place = f"agent {first['input']!r}"
        elif place.startswith("faults."):
            given_fault = faults[int(first["loc"][1])]
            place = ": ".join([f"fault {given_fault.get('type')!r}", *map(str, first["loc"][2:])])
        cause = first["msg"].removeprefix("Value error, ")
        if first["type"] == "extra_forbidden":
            cause = "no such setting"
        raise InputError(f"{source}: {place}: {cause}") from None
    report_every_s = settings.report_every
    if "report_every" not in given:
        report_every_s = round(max(round(report_every_s / settings.slot), 1) * settings.slot, 9)
    with at(source):
        check_times(settings.duration, settings.slot, report_every_s, _LOST_AFTER_S)
        if settings.method == "admm":
            check_solvable(problem)
    if any(fault.files() for fault in settings.faults):
        raise InputError(f"{source}: add a trace to the running problem, with `cellprice fault`")
    hosts = dict(zip(names, station_names(names), strict=True))
    plan = Plan(
        kind="agents",
        name=Path(source).stem,
        method=settings.method,
        seed=settings.seed,
        duration_s=settings.duration,
        slot_s=settings.slot,
        report_every_s=report_every_s,
        lost_after_s=_LOST_AFTER_S,
        connections=settings.connections,
        stations=[StationPlan(name=hosts[name], role="agent", members=[name]) for name in names],
        links=[
            LinkPlan(name=f"{hosts[name]}_{hosts[peer]}", dialer=name, listener=peer)
            for name in names
            for peer in problem.neighbours(name)
            if name < peer
        ],
        faults=settings.faults,
        events=[],
        spec=spec,
        code=code,
    ).with_slower(settings.slower)
    for fault in plan.faults:
        plan.targets(fault)
    return plan


def is_trusted(spec: dict[str, Any]) -> bool:
    """Whether ``load_problem`` would run only code that the user has asked this process to run."""
    return spec["problem"] in _BUILT_IN or _identity(spec) in _trusted


def _identity(spec: dict[str, Any]) -> tuple[str, str | None]:
    return spec["problem"], spec.get("sha256")


def load_problem(spec: dict[str, Any]) -> Problem:
    """Runs the problem's file, unless it or its data have changed since the plan was made."""
    source = spec["problem"]
    if source in _BUILT_IN:
        return _BUILT_IN[source]()
    for path, fingerprint in {source: spec["sha256"], **spec["data"]}.items():
        if not Path(path).is_file() or _fingerprint(path) != fingerprint:
            raise InputError(f"{path} has changed or moved since the run began")
    return _run_file(source)[0]


def _run_file(source: str) -> tuple[Problem, list[Path]]:
    """The problem, and the files of observations that it read."""
    with reading_from(Path(source).parent) as files:
        problem = getattr(run_file(source), "problem", None)
    if not isinstance(problem, Problem):
        raise InputError(f"{source} must set `problem` to a cellprice.saddle.Problem")
    return problem, files


class Agents(Kind):
    option = "problem"
    methods = tuple(METHODS)

    def load(
        self,
        source: Source,
        *,
        overrides: Sequence[Setting] = (),
        method: str | None = None,
        seed: int | None = None,
        duration: str | None = None,
    ) -> Plan:
        return load_problem_plan(
            str(source), overrides=overrides, method=method, seed=seed, duration=duration
        )

    def inputs(self, source: str | Path, plan: Plan) -> Inputs:
        name, data = plan.spec["problem"], [Path(each) for each in plan.spec.get("data", ())]
        return Inputs(name, data, [Path(each) for each in self.code(plan)])

    def machine(self, plan: Plan, station: str) -> Machine:
        (name,) = plan.station(station).members
        peers = {
            link.name: link.listener if link.dialer == name else link.dialer
            for link in plan.links
            if name in (link.dialer, link.listener)
        }
        return METHODS[plan.method](load_problem(plan.spec), name, peers, plan.seed)

    def code(self, plan: Plan) -> list[str]:
        return [] if plan.spec["problem"] in _BUILT_IN else [plan.spec["problem"]]

    def with_file_at(self, plan: Plan, source: str, path: Path) -> Plan:
        """Its data moves with it, if it is found there."""
        data = {}
        for file, fingerprint in plan.spec["data"].items():
            moved = path.parent / os.path.relpath(file, Path(source).parent)
            data[str(moved) if moved.is_file() else file] = fingerprint
        return plan.model_copy(update={"spec": plan.spec | {"problem": str(path), "data": data}})

    def judged_by_code(self, plan: Plan) -> bool:
        return bool(self.code(plan))

    def stored_without_figures(self, plan: Plan) -> bool:
        return self.judged_by_code(plan) and plan.spec["format"] == 1

    def trust(self, plan: Plan) -> None:
        _trusted.add(_identity(plan.spec))

    def restated(self, plan: Plan) -> Plan:
        return plan.model_copy(update={"spec": plan.spec | {"format": _FORMAT}})

    def check_event(self, plan: Plan, earlier: Sequence[Event], event: Event) -> None:
        raise InputError("a problem of agents has no margins, gains or cells to change")


def _fingerprint(path: str) -> str:
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file; the built-in problem is {', '.join(_BUILT_IN)}")
    return checksum(Path(path))


KIND = Agents()
