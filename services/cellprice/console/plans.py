"""What the console was told to run, and the variants of it that the API may start."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from cellprice.control.methods import METHODS
from cellprice.errors import InputError
from cellprice.scenario.plan import Plan, StationPlan


def read_plan(path: Path) -> Plan:
    try:
        return Plan.model_validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"--plan {path}: {error.strerror}") from None
    except ValidationError as error:
        raise InputError(f"--plan {path} is not a plan: {error.errors()[0]['msg']}") from None


def on_stations(plan: Plan, names: Sequence[str]) -> Plan:
    """The plan with its cells shared, in order, among the cell stations that exist."""
    own = [station for station in plan.stations if station.role == "scbs"]
    if not (names and own) or {station.name for station in own} <= set(names):
        return plan
    cells = [link.dialer for link in plan.links]
    count = min(len(names), len(cells))
    shared = [
        StationPlan(
            name=name,
            role="scbs",
            members=cells[index * len(cells) // count : (index + 1) * len(cells) // count],
        )
        for index, name in enumerate(names[:count])
    ]
    others = [station for station in plan.stations if station.role != "scbs"]
    plan = plan.model_copy(update={"stations": others + shared})
    for fault in plan.faults:
        try:
            plan.targets(fault)
        except InputError:
            raise InputError(
                f"the scenario's {fault.type} fault needs its cell in a container of its own: "
                "write a file for this scenario with `cellprice compose`"
            ) from None
    return plan


def plan_hash(plan: Plan) -> str:
    return hashlib.sha256(plan.model_dump_json().encode()).hexdigest()


def methods_of(plan: Plan) -> list[str]:
    """The built-in methods, and the plan's own. A request can never name a file to run."""
    built_in = ["assp", "sync"] if plan.kind == "agents" else list(METHODS)
    return list(dict.fromkeys([*built_in, plan.method]))


def with_method(plan: Plan, method: str) -> Plan:
    if method not in methods_of(plan):
        raise InputError(f"unknown method {method[:80]!r}; there are {', '.join(methods_of(plan))}")
    if method == plan.method:
        return plan
    spec = plan.spec
    if plan.kind == "pricing":
        spec = spec | {"control": spec["control"] | {"method": method, "options": {}}}
    return plan.model_copy(update={"method": method, "spec": spec})
