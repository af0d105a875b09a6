"""Scenarios from positions, with 2 GHz path loss and shadowing.

Powers are in mW on one 180 kHz subchannel. Cross gains and margins are relative to the noise, as
are own gains to the noise and macro interference at the cell's user.
"""

import math

import numpy as np

from cellprice.building.network import make_network
from cellprice.channels.registry import make_channel
from cellprice.machine import Vector
from cellprice.radio.loud_links import moments, silencing_total
from cellprice.radio.margins import learnable_margins
from cellprice.radio.means import gains_at
from cellprice.scenario.model import MACRO_DBM, NOISE_DBM, GainSeries, Scenario
from cellprice.units import format_duration

CELL_MW = 1000 / 50
_LINKS_A_CELL = 3
_LEAST_MARGIN = 0.25
"""Of the noise. It costs a user 1 dB."""


def draw_scenario(
    cells: int,
    users: int,
    seed: int,
    sites_km: Vector | None = None,
    own_trace: GainSeries | None = None,
    *,
    speed_mps: float | None = None,
    target_sinr_db: float | None = None,
) -> Scenario:
    """The macro station is in the middle; each cell shares the nearest users' subchannels.
    Every own gain follows ``own_trace``, each cell from a different place in it.
    With a speed, all gains are shadowed as users move."""
    rng = np.random.default_rng(seed)
    if sites_km is not None:
        cell_km = sites_km
    else:
        cell_km = _ring(rng, cells, 0.075, max(0.15, 0.5 * math.sqrt(cells / 200)))
    hosts = rng.permutation(max(cells, users))[:users] % cells
    user_km = cell_km[hosts] + _ring(rng, users, 0.02, 0.06)
    tables = []
    for index, place in enumerate(cell_km):
        apart_km = np.hypot(*(user_km - place).T)
        near = sorted({*np.argsort(apart_km)[:_LINKS_A_CELL], *np.flatnonzero(hosts == index)})
        floor_mw = 10 ** (NOISE_DBM / 10) + 10 ** (_macro_dbm(rng, place) / 10)
        links = [
            {
                "user": f"m{user + 1}",
                "cross_gain": _short(_gain(rng, apart_km[user]) / 10 ** (NOISE_DBM / 10)),
                "own_gain": _short(_gain(rng, rng.uniform(0.01, 0.04)) / floor_mw),
            }
            for user in near
        ]
        if own_trace:
            offset = format_duration(round(own_trace.times_s[-1] * index / cells, 1))
            links = [each | {"own_trace": own_trace.name, "trace_offset": offset} for each in links]
        tables.append({"name": f"s{index + 1}", "place_km": _to_metres(place), "links": links})
    signals_db = [round(_macro_dbm(rng, place) - NOISE_DBM, 2) for place in user_km]
    data = {
        "name": "drop" if sites_km is None else "sites",
        "seed": seed,
        **timing_for(cells),
        "control": {"method": "guard"},
        "pricing": {"power_cost": 1 / CELL_MW, "total_min": 0.001, "total_max": 20.0},
        "users": [
            {
                "name": f"m{i + 1}",
                "margin_db": 0.0,
                "signal_db": s,
                "place_km": _to_metres(user_km[i]),
            }
            for i, s in enumerate(signals_db)
        ],
        "cells": tables,
        **({"traces": [own_trace]} if own_trace else {}),
    }
    drawn = with_margins(Scenario.model_validate(data), target_sinr_db)
    if speed_mps:
        shadowing = make_channel({"type": "shadowing", "speed_mps": speed_mps})
        drawn = drawn.model_copy(update={"channels": [shadowing]})
    return with_room(drawn)


def timing_for(cells: int) -> dict[str, str]:
    return {"slot": "10ms", "report_every": "100ms", "duration": "120s"} if cells > 8 else {}


def with_margins(scenario: Scenario, target_sinr_db: float | None) -> Scenario:
    if target_sinr_db is None:
        return _with_learnable(scenario)
    return _with_target(scenario, target_sinr_db)


def _with_learnable(scenario: Scenario) -> Scenario:
    """Margins that allowed prices meet and that a run's samples reveal, rounded up to 0.1 dB."""
    loads = learnable_margins(make_network(scenario))
    users = [
        user.model_copy(update={"margin_db": math.ceil(100 * math.log10(max(load, 1e-3))) / 10})
        for user, load in zip(scenario.users, loads, strict=True)
    ]
    return scenario.model_copy(update={"users": users})


def short_of_target(scenario: Scenario, target_sinr_db: float) -> list[str]:
    """The users whose macro signal is too weak for the target, with any useful margin."""
    return [u.name for u in scenario.users if _allowed(u.signal_db, target_sinr_db) < _LEAST_MARGIN]


def _allowed(signal_db: float, target_sinr_db: float) -> float:
    return math.pow(10, (signal_db - target_sinr_db) / 10) - 1


def _with_target(scenario: Scenario, target_sinr_db: float) -> Scenario:
    """Each margin is the interference that leaves its user that SINR, rounded down to 0.01 dB."""
    margins = (max(_allowed(u.signal_db, target_sinr_db), _LEAST_MARGIN) for u in scenario.users)
    users = [
        user.model_copy(update={"margin_db": math.floor(1000 * math.log10(margin)) / 100})
        for user, margin in zip(scenario.users, margins, strict=True)
    ]
    return scenario.model_copy(update={"users": users})


def with_room(scenario: Scenario) -> Scenario:
    """Raise total_max until it can silence every link, and so meet every margin."""
    network = make_network(scenario)
    _, own = gains_at(network, moments(network, scenario.duration))
    total_max = max(silencing_total(network, own), scenario.pricing.total_max)
    pricing = scenario.pricing.model_copy(update={"total_max": total_max})
    return scenario.model_copy(update={"pricing": pricing})


def _ring(rng: np.random.Generator, count: int, inner_km: float, outer_km: float) -> Vector:
    radius = np.sqrt(rng.uniform(inner_km**2, outer_km**2, count))
    angle = rng.uniform(0, 2 * math.pi, count)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _gain(rng: np.random.Generator, km: float) -> float:
    return math.pow(10, -(140.7 + 36.7 * math.log10(max(km, 0.01)) + rng.normal(0, 10)) / 10)


def _macro_dbm(rng: np.random.Generator, place_km: Vector) -> float:
    km = max(math.hypot(*place_km), 0.035)
    return MACRO_DBM - 128.1 - 37.6 * math.log10(km) - rng.normal(0, 8)


def _to_metres(place_km: Vector) -> list[float]:
    return [round(each, 3) for each in place_km.tolist()]


def _short(value: float) -> float:
    return float(f"{value:.4g}")
