"""Loading a scenario: reading it, and then the checks that need its plan or its network."""

from collections.abc import Sequence
from itertools import groupby

from cellprice.building.network import make_network
from cellprice.building.plan import make_plan
from cellprice.errors import InputError, at
from cellprice.radio.changes import apply_change
from cellprice.radio.feasibility import unmeetable
from cellprice.scenario.checks import check_event
from cellprice.scenario.model import Event, Scenario, Source
from cellprice.scenario.overrides import Setting
from cellprice.scenario.read import place_of, read_scenario


def load_scenario(
    source: Source,
    *,
    overrides: Sequence[Setting] = (),
    method: str | None = None,
    seed: int | None = None,
    duration: str | None = None,
) -> Scenario:
    """A built-in scenario, a file or one that is loaded, with these changes and fully checked."""
    overrides = [*overrides, f"control.method={method}"] if method else overrides
    scenario = read_scenario(source, overrides, {"seed": seed, "duration": duration})
    with at(place_of(source)):
        _check_targets(scenario)
        _check_margins(scenario)
    return scenario


def check_added_event(scenario: Scenario, earlier: Sequence[Event], event: Event) -> None:
    """Refuse what a scenario file would be refused for, in the network as it is by then."""
    check_event(scenario, event)
    if event.type != "margin":
        return
    network = make_network(scenario)
    for each in sorted([*scenario.events, *earlier, event], key=lambda each: each.at):
        if each.at <= event.at:
            network = apply_change(network, each.model_dump(exclude_none=True))
    if over := [user for user in unmeetable(network) if event.user in (None, user)]:
        raise InputError(f"no allowed price meets a margin of {event.margin_db:g} dB for {over[0]}")


def _check_targets(scenario: Scenario) -> None:
    plan = make_plan(scenario)
    for index, fault in enumerate(scenario.faults):
        with at(f"faults.{index}"):
            plan.targets(fault)


def _check_margins(scenario: Scenario) -> None:
    """At the start, and after each moment's events."""
    network = make_network(scenario)
    if over := unmeetable(network):
        raise InputError(
            f"users.{over[0]}.margin_db: no allowed price meets this margin; "
            "raise it or pricing.total_max"
        )
    in_order = sorted(enumerate(scenario.events), key=lambda each: each[1].at)
    for _, moment in groupby(in_order, lambda each: each[1].at):
        events = dict(moment)
        for event in events.values():
            network = apply_change(network, event.model_dump(exclude_none=True))
        if over := unmeetable(network):
            suspects = [i for i, e in events.items() if e.user in (None, *over)] or list(events)
            raise InputError(
                f"events.{suspects[-1]}: after it no allowed price meets the margin of "
                f"{over[0]}; raise the margin or pricing.total_max"
            )
