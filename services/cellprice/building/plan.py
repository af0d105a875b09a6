"""From a scenario to its plan: which process hosts which cells, and the links between them."""

from cellprice.faults.base import StationFault
from cellprice.files import Json
from cellprice.plugins import checksum_of, origin_of, split_reference
from cellprice.scenario.model import Scenario, spec_of
from cellprice.scenario.plan import MACRO, CodeFile, LinkPlan, Plan, StationPlan, station_names
from cellprice.scenario.traces import with_short_delays


def make_plan(scenario: Scenario) -> Plan:
    scenario = with_short_delays(scenario)
    spec = spec_of(scenario.model_copy(update={"slower": None}))  # it changes no result
    return Plan(
        kind="pricing",
        name=scenario.name,
        method=scenario.control.method,
        seed=scenario.seed,
        duration_s=scenario.duration,
        slot_s=scenario.slot,
        report_every_s=scenario.report_every,
        lost_after_s=scenario.lost_after,
        connections=scenario.connections,
        stations=[StationPlan(name=MACRO, role="mbs", members=[MACRO]), *_stations(scenario)],
        links=[LinkPlan(name=c.name, dialer=c.name, listener=MACRO) for c in scenario.cells],
        faults=scenario.faults,
        events=scenario.events,
        spec=spec,
        code={
            source: CodeFile(path=str(origin_of(source) or f"{source}.py"), sha256=sha256)
            for source in code_of(spec)
            if (sha256 := checksum_of(source))
        },
    ).with_slower(scenario.slower)


def code_of(spec: Json) -> list[str]:
    """The files and modules of a scenario's method and channels."""
    models = (each.get("model", "") for each in spec.get("channels", ()))
    sources = (split_reference(each)[0] for each in (spec["control"]["method"], *models))
    return list(dict.fromkeys(filter(None, sources)))


def _stations(scenario: Scenario) -> list[StationPlan]:
    cells = [cell.name for cell in scenario.cells]
    hit = {name for f in scenario.faults if isinstance(f, StationFault) for name in f.cells or ()}
    rest = [cell for cell in cells if cell not in hit]
    count = min(scenario.hosts or (len(cells) if len(cells) <= 8 else 2), len(rest))
    groups = [rest[i * len(rest) // count : (i + 1) * len(rest) // count] for i in range(count)]
    alone = [cell for cell in cells if cell in hit or [cell] in groups]
    shared = [group for group in groups if len(group) > 1]
    others = {cell for group in shared for cell in group}
    names = station_names([*alone, *(f"host-{i + 1}" for i in range(len(shared)))], others)
    return [
        StationPlan(name=name, role="scbs", members=members)
        for name, members in zip(names, [*([cell] for cell in alone), *shared], strict=True)
    ]
