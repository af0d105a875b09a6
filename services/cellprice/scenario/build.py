"""From a scenario to its network and its plan."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from cellprice.control.base import Settings
from cellprice.errors import InputError
from cellprice.faults.base import StationFault
from cellprice.radio.network import GainTrace, LinkChannel, Measuring, Network
from cellprice.scenario.gains import Level, levels_of
from cellprice.scenario.model import Event, GainSeries, Measurement, Scenario
from cellprice.scenario.plan import MACRO, LinkPlan, Plan, StationPlan, station_names
from cellprice.scenario.traces import with_short_delays
from cellprice.words import unknown_name

_EVENT_KEYS = {  # by type: (one of these is needed, these may come with it)
    "margin": ({"margin_db"}, {"user"}),
    "gain": ({"cross_gain", "own_gain"}, {"user", "cell"}),
    "join": ({"cell"}, set()),
    "leave": ({"cell"}, set()),
}


def make_network(scenario: Scenario) -> Network:
    users, cells, pricing = scenario.users, scenario.cells, scenario.pricing
    user_index = {user.name: index for index, user in enumerate(users)}
    links = [link for cell in cells for link in cell.links]
    cross, own = (_levels(scenario, side) for side in ("cross", "own"))
    known = levels_of(scenario.gains).known
    pairs = [(cell.name, link.user) for cell in cells for link in cell.links]
    return Network(
        users=tuple(user_index),
        margin=np.array([10 ** (user.margin_db / 10) for user in users]),
        signal=np.array([10 ** (user.signal_db / 10) for user in users]),
        noise=10 ** (pricing.noise_db / 10),
        cells=tuple(cell.name for cell in cells),
        mu=np.array([cell.mu for cell in cells]),
        nu=np.array([cell.nu for cell in cells]),
        active=np.array([cell.active for cell in cells]),
        link_cell=np.repeat(np.arange(len(cells)), [len(cell.links) for cell in cells]),
        link_user=np.array([user_index[link.user] for link in links], dtype=np.intp),
        cross_gain=np.array([each.mean for each in cross]),
        own_gain=np.array([each.mean for each in own]),
        cross_traces={at: each.trace for at, each in enumerate(cross) if each.trace},
        own_traces={at: each.trace for at, each in enumerate(own) if each.trace},
        known_traces={at: known[pair] for at, pair in enumerate(pairs) if pair in known},
        channels=_channels(scenario),
        seed=scenario.seed,
        slot_s=scenario.slot,
        measuring=measuring_of(table, scenario.slot) if (table := scenario.measurement) else None,
        **pricing.model_dump(exclude={"noise_db"}),
    )


def measuring_of(table: Measurement, slot_s: float) -> Measuring:
    return Measuring(
        every_slots=round(table.every / slot_s),
        delay_slots=math.ceil(table.delay / slot_s - 1e-6),
        **table.model_dump(exclude={"every", "delay"}),
    )


def make_settings(scenario: Scenario) -> Settings:
    period = 0
    if scenario.measurement:
        every = measuring_of(scenario.measurement, scenario.slot).every_slots
        period = every * math.ceil(round(scenario.report_every / scenario.slot) / every)
    told = {"window_slots": scenario.outage.window_slots, "period_slots": period}
    return Settings(**scenario.control.model_dump() | told)


def make_plan(scenario: Scenario) -> Plan:
    scenario = with_short_delays(scenario)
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
        spec=spec_of(scenario.model_copy(update={"slower": None})),  # it changes no result
    ).with_slower(scenario.slower)


def spec_of(scenario: Scenario) -> dict[str, Any]:
    """The scenario as a plan keeps it."""
    return scenario.model_dump(mode="json", exclude_none=True)


def check_event(scenario: Scenario, event: Event) -> None:
    """Raise InputError unless the event makes sense in this network."""
    needed, optional = _EVENT_KEYS[event.type]
    given = event.model_dump(exclude_none=True, exclude={"type", "at"}).keys()
    if not given & needed:
        raise InputError(f"a {event.type} event needs {' or '.join(sorted(needed))}")
    if extra := sorted(given - needed - optional):
        raise InputError(f"{extra[0]} does not apply to a {event.type} event")
    check_link_names(scenario, event.cell, event.user)


def check_link_names(scenario: Scenario, cell: str | None, user: str | None) -> None:
    """Raise InputError unless they name some link. None stands for any."""
    users = [each.name for each in scenario.users]
    cells = {each.name: [link.user for link in each.links] for each in scenario.cells}
    for what, name, known in (("user", user, users), ("cell", cell, list(cells))):
        if name is not None and name not in known:
            raise InputError(unknown_name(what, name, known))
    if cell and user and user not in cells[cell]:
        raise InputError(f"cell {cell!r} has no link to user {user!r}")


def _levels(scenario: Scenario, side: Literal["cross", "own"]) -> list[Level]:
    """Per link. What the link itself gives goes before the table of gains."""
    table, levels = levels_of(scenario.gains), []
    unit = 10 ** (scenario.pricing.noise_db / 10) if side == "own" else 1.0
    traces = {each.name: (each.mean_gain, _gain_trace(each)) for each in scenario.traces}
    for cell in scenario.cells:
        for index, link in enumerate(cell.links):
            pair = cell.name, link.user if side == "cross" else cell.name
            mean, trace = table.gains.get(pair, (None, None))
            if name := getattr(link, f"{side}_trace"):
                mean, trace = traces[name]
                mean, trace = mean and mean / unit, replace(trace, offset_s=link.trace_offset)
            if (mean := getattr(link, f"{side}_gain") or mean) is None:
                absent = (
                    f", as the table has no row from {' to '.join(pair)}" if table.gains else ""
                )
                cause = f", as trace {name} is no file of path losses" if name else absent
                place = f"cells.{cell.name}.links.{index}.{side}_gain"
                raise InputError(f"{place}: this key is required{cause}")
            levels.append(Level(mean, trace))
    return levels


def _channels(scenario: Scenario) -> tuple[LinkChannel, ...]:
    """Of the kinds of fading that name a link, the last one holds."""
    pairs = np.array([(cell.name, link.user) for cell in scenario.cells for link in cell.links])
    placed: list[LinkChannel] = []
    for model in scenario.channels:
        links = np.ones(len(pairs), dtype=bool)
        for names, wanted in zip(pairs.T, (model.cell, model.user), strict=True):
            links &= names == wanted if wanted else True
        for earlier in placed:
            if earlier.model.acts_as == model.acts_as == "fading":
                earlier.links[links] = False
        alike = sum(earlier.model.type == model.type for earlier in placed)
        placed.append(LinkChannel(model, links, f"{model.type}/{alike}"))
    return tuple(each for each in placed if each.links.any())


def _gain_trace(series: GainSeries) -> GainTrace:
    times_s = np.array(series.times_s) - series.times_s[0]
    last_step_s = float(times_s[-1]) / max(len(times_s) - 1, 1) or 1.0
    return GainTrace(times_s, np.array(series.factors), float(times_s[-1]) + last_step_s)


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
