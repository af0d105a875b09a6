"""The plan that the console was told to run."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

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
