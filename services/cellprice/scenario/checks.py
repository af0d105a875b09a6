"""What a scenario must satisfy beyond the types of its keys."""

from collections import Counter

from cellprice.control.methods import load_method
from cellprice.errors import InputError, at
from cellprice.scenario.model import MAX_LINKS, Event, Scenario
from cellprice.scenario.plan import MACRO, check_times, check_whole_slots
from cellprice.words import unknown_name

_MOST_UNDER_WAY = 10_000
"""Measurements that have been taken, and have not yet reached the macro station."""
_EVENT_KEYS = {  # by type: (one of these is needed, these may come with it)
    "margin": ({"margin_db"}, {"user"}),
    "gain": ({"cross_gain", "own_gain"}, {"user", "cell"}),
    "join": ({"cell"}, set()),
    "leave": ({"cell"}, set()),
}


def check_scenario(scenario: Scenario) -> None:
    """Raises InputError, naming the key."""
    check_times(scenario.duration, scenario.slot, scenario.report_every, scenario.lost_after)
    if scenario.pricing.total_min > scenario.pricing.total_max:
        raise InputError("pricing.total_min: must not exceed total_max")
    _check_measurement(scenario)
    _check_names(scenario)
    for index, event in enumerate(scenario.events):
        with at(f"events.{index}"):
            check_event(scenario, event)
    for index, channel in enumerate(scenario.channels):
        with at(f"channels.{index}"):
            _check_link_names(scenario, channel.cell, channel.user)
    with at("control.method"):
        load_method(scenario.control.method)


def check_event(scenario: Scenario, event: Event) -> None:
    """Raise InputError unless the event makes sense in this network."""
    needed, optional = _EVENT_KEYS[event.type]
    given = event.model_dump(exclude_none=True, exclude={"type", "at"}).keys()
    if not given & needed:
        raise InputError(f"a {event.type} event needs {' or '.join(sorted(needed))}")
    if extra := sorted(given - needed - optional):
        raise InputError(f"{extra[0]} does not apply to a {event.type} event")
    _check_link_names(scenario, event.cell, event.user)


def _check_link_names(scenario: Scenario, cell: str | None, user: str | None) -> None:
    """Raise InputError unless they name some link. None stands for any."""
    users = [each.name for each in scenario.users]
    cells = {each.name: [link.user for link in each.links] for each in scenario.cells}
    for what, name, known in (("user", user, users), ("cell", cell, list(cells))):
        if name is not None and name not in known:
            raise InputError(unknown_name(what, name, known))
    if cell and user and user not in cells[cell]:
        raise InputError(f"cell {cell!r} has no link to user {user!r}")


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
