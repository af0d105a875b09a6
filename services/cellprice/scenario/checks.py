"""What a scenario must satisfy beyond the types of its keys."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from cellprice.control.methods import load_method
from cellprice.errors import InputError, at
from cellprice.radio.changes import apply_change
from cellprice.radio.feasibility import unmeetable
from cellprice.scenario.build import check_event, check_link_names, make_network, make_plan
from cellprice.scenario.model import MAX_LINKS, Event, Scenario
from cellprice.scenario.plan import MACRO, check_times, check_whole_slots
from cellprice.words import unknown_name

_MOST_UNDER_WAY = 10_000
"""Measurements that have been taken, and have not yet reached the macro station."""


def check_scenario(scenario: Scenario) -> None:
    """Raises InputError, naming the key."""
    check_times(scenario.duration, scenario.slot, scenario.report_every, scenario.lost_after)
    if scenario.pricing.total_min > scenario.pricing.total_max:
        raise InputError("pricing.total_min: must not exceed total_max")
    _check_measurement(scenario)
    _check_names(scenario)
    plan = make_plan(scenario)
    for index, fault in enumerate(scenario.faults):
        with at(f"faults.{index}"):
            plan.targets(fault)
    for index, event in enumerate(scenario.events):
        with at(f"events.{index}"):
            check_event(scenario, event)
    for index, channel in enumerate(scenario.channels):
        with at(f"channels.{index}"):
            check_link_names(scenario, channel.cell, channel.user)
    with at("control.method"):
        load_method(scenario.control.method)
    _check_margins(scenario)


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


def _check_measurement(scenario: Scenario) -> None:
    if (table := scenario.measurement) is None:
        return
    if table.every < scenario.slot:
        raise InputError("measurement.every: must be at least one slot")
    check_whole_slots("measurement.every", table.every / scenario.slot)
    if table.delay > _MOST_UNDER_WAY * table.every:
        raise InputError(f"measurement.delay: must be at most {_MOST_UNDER_WAY} times every")


def _check_names(scenario: Scenario) -> None:
    users = _distinct("users", [user.name for user in scenario.users])
    traces = _distinct("traces", [trace.name for trace in scenario.traces])
    if MACRO in _distinct("cells", [cell.name for cell in scenario.cells]):
        raise InputError(f"cells: {MACRO!r} is the macro station's name")
    if sum(len(cell.links) for cell in scenario.cells) > MAX_LINKS:
        raise InputError(f"cells: more than {MAX_LINKS} links in all")
    for cell in scenario.cells:
        place = f"cells.{cell.name}.links"
        _distinct(place, [link.user for link in cell.links])
        for index, link in enumerate(cell.links):
            if link.user not in users:
                raise InputError(f"{place}.{index}: {unknown_name('user', link.user, list(users))}")
            for name in (link.cross_trace, link.own_trace):
                if name and name not in traces:
                    cause = unknown_name("trace", name, list(traces) or ["no [[traces]]"])
                    raise InputError(f"{place}.{index}: {cause}")


def _distinct(place: str, names: list[str]) -> Counter[str]:
    counts = Counter(names)
    for name, count in counts.items():
        if count > 1:
            raise InputError(f"{place}: duplicate name {name!r}")
    return counts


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
