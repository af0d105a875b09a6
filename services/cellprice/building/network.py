"""From a scenario to its radio network, and to its method's settings."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from cellprice.building.levels import Level, levels_of
from cellprice.control.base import Settings
from cellprice.errors import InputError
from cellprice.radio.network import GainTrace, LinkChannel, Measuring, Network
from cellprice.scenario.model import GainSeries, Measurement, Scenario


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
