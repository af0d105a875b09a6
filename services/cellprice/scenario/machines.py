"""The state machine that a station of a plan runs."""

from cellprice.control.base import Settings
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.machine import Machine
from cellprice.scenario.build import make_network
from cellprice.scenario.model import Scenario
from cellprice.scenario.plan import Plan


def build_machine(plan: Plan, station_name: str) -> Machine:
    if plan.kind == "agents":
        from cellprice.scenario.problems import build_agent_machine

        return build_agent_machine(plan, station_name)
    station, scenario = plan.station(station_name), Scenario.model_validate(plan.spec)
    network, settings = make_network(scenario), Settings(**scenario.control.model_dump())
    if station.role == "mbs":
        return MacroMachine(network, settings, plan.slot_s)
    return CellMachine(network, station.members, settings, plan.seed, plan.slot_s)
