"""Pricing as a kind of problem. What needs SciPy is imported late: no station needs it."""

import copy
import os
from collections.abc import Sequence
from pathlib import Path

from cellprice.building.kinds import Inputs, Kind
from cellprice.building.network import make_network, make_settings
from cellprice.building.plan import code_of, make_plan
from cellprice.channels.models.plugin import forget_models
from cellprice.control.base import GUARDED
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.control.methods import METHODS
from cellprice.files import locate
from cellprice.machine import Machine
from cellprice.plugins import split_reference
from cellprice.scenario.model import Event, Scenario, Source, spec_of
from cellprice.scenario.overrides import Setting
from cellprice.scenario.plan import Plan

_PLAIN_CELL_LINK_SLOTS, _PLAIN_MACRO_LINK_SLOTS = 4_000, 12_000
"""Links times slots a second. A station with more compiles its loops, since under ``guard`` plain
Python would add about a tenth of a slow core, and every message would wait for that work."""


class Pricing(Kind):
    option = "scenario"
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
        from cellprice.building.load import load_scenario

        return make_plan(
            load_scenario(source, overrides=overrides, method=method, seed=seed, duration=duration)
        )

    def inputs(self, source: str | Path, plan: Plan) -> Inputs:
        scenario, path = Scenario.model_validate(plan.spec), _plain(locate(source, Path.cwd()))
        own = [path] if path.is_file() else []
        named = [file for fault in scenario.faults for file in fault.files()]
        named += [trace.file for trace in scenario.traces if trace.file]
        named += [scenario.gains.file] if scenario.gains and scenario.gains.file else []
        folder = path.parent if own else Path.cwd()
        data = dict.fromkeys([*own, *(_plain(locate(file, folder)) for file in named)])
        code = [_plain(Path(each)) for each in self.code(plan) if each.endswith(".py")]
        return Inputs(str(path if own else source), list(data), code)

    def code(self, plan: Plan) -> list[str]:
        return code_of(plan.spec)

    def with_file_at(self, plan: Plan, source: str, path: Path) -> Plan:
        def moved(reference: str) -> str:
            file, name = split_reference(reference)
            return f"{path}:{name}" if file == source else reference

        spec = copy.deepcopy(plan.spec)
        spec["control"]["method"] = moved(plan.method)
        for channel in spec.get("channels", ()):
            channel |= {"model": moved(channel["model"])} if "model" in channel else {}
        return plan.model_copy(update={"method": moved(plan.method), "spec": spec})

    def machine(self, plan: Plan, station: str) -> Machine:
        forget_models()
        own, scenario = plan.station(station), _stored(plan)
        network, settings = make_network(scenario), make_settings(scenario)
        if own.role == "mbs":
            compiled = len(network.link_cell) / plan.slot_s > _PLAIN_MACRO_LINK_SLOTS
            return MacroMachine(network, settings, plan.slot_s, compiled=compiled)
        links = sum(len(cell.links) for cell in scenario.cells if cell.name in own.members)
        compiled = links / plan.slot_s > _PLAIN_CELL_LINK_SLOTS
        return CellMachine(
            network, own.members, settings, plan.seed, plan.slot_s, compiled=compiled
        )

    def check_event(self, plan: Plan, earlier: Sequence[Event], event: Event) -> None:
        from cellprice.building.load import check_added_event

        check_added_event(Scenario.model_validate(plan.spec), earlier, event)

    def with_method(self, plan: Plan, method: str) -> Plan:
        control = plan.spec["control"] | {"method": method, "options": {}}
        return plan.model_copy(update={"method": method, "spec": plan.spec | {"control": control}})

    def restated(self, plan: Plan) -> Plan:
        scenario = _stored(plan) if plan.method in GUARDED else Scenario.model_validate(plan.spec)
        return plan.model_copy(update={"spec": spec_of(scenario)})


def _stored(plan: Plan) -> Scenario:
    """A plan without a guard_rule is from a release that had only the first."""
    return Scenario.model_validate(
        plan.spec | {"control": {"guard_rule": 1} | plan.spec["control"]}
    )


def _plain(path: Path) -> Path:
    """Without "..", which a container's mount cannot follow."""
    return Path(os.path.normpath(path))


KIND = Pricing()
