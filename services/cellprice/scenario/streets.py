"""A table of gains from a square grid of streets, with the macro station on the middle block.

Lengths are in metres. Path loss and shadowing are those of the urban micro street canyon in
3GPP TR 38.901, tables 7.4.1-1 and 7.5-6. The grid, and not chance, decides on line of sight.
"""

import math

import numpy as np

from cellprice.machine import Vector
from cellprice.measurements.gain_table import MACRO_NAME, GainTable, Series
from cellprice.scenario.model import Streets

_BLOCK_M = 100.0
_CARRIER_GHZ = 2.0
_USER_HEIGHT_M, _CELL_HEIGHT_M, _MACRO_HEIGHT_M = 1.5, 10.0, 25.0
_SPEEDS_MPS = (14.0, 1.4)
_HIDDEN_M, _CORNER_M = 20.0, 15.0
"""Sight is lost this far from the middle of a cell's street, and fades over the last metres."""
_SIGMA_DB, _DECORRELATION_M = np.array([[4.0], [7.82]]), np.array([[10.0], [13.0]])
"""Of shadowing, with and without sight."""
_STEP_S, _MOMENTS = 0.1, 1200
_MOMENTS_A_REPORT = 2


def street_lines_m(streets: Streets) -> Vector:
    """Where the streets lie, east and north alike. There are at least two crossings a cell."""
    count = 2 * math.ceil(math.sqrt(streets.cells / 2))
    return np.asarray((np.arange(count) - (count - 1) / 2) * _BLOCK_M)


def path_loss_db(ground_m: Vector, height_m: float) -> tuple[Vector, Vector]:
    """With and without line of sight. The model begins at 10 m."""
    ground_m, rise_m = np.maximum(ground_m, 10.0), height_m - _USER_HEIGHT_M
    decades, carrier = np.log10(np.hypot(ground_m, rise_m)), math.log10(_CARRIER_GHZ)
    break_m = 4 * (height_m - 1) * (_USER_HEIGHT_M - 1) * _CARRIER_GHZ / 0.3
    far = 40 * decades - 9.5 * math.log10(break_m**2 + rise_m**2)
    seen = 32.4 + 20 * carrier + np.where(ground_m <= break_m, 21 * decades, far)
    return seen, np.maximum(seen, 22.4 + 35.3 * decades + 21.3 * carrier)


def draw_streets(streets: Streets) -> GainTable:
    """Users turn back half-way, so that the table repeats without a jump."""
    rng, lines_m = np.random.default_rng(streets.seed), street_lines_m(streets)
    names = [f"s{index + 1}" for index in range(streets.cells)]
    cells_m, own_m = _cells(rng, lines_m, streets.cells)
    senders_m = np.vstack([[0.0, 0.0], cells_m])
    moments = np.arange(_MOMENTS)
    times_s, passed = np.round(moments * _STEP_S, 6), np.minimum(moments, _MOMENTS - moments)
    table = GainTable({}, {}, {}, {}, _MOMENTS * _STEP_S)

    def put(name: str, at_s: Vector, places_m: Vector) -> None:
        east, north = np.round(places_m.T / 1e3, 4)
        table.east_km[name], table.north_km[name] = Series(at_s, east), Series(at_s, north)

    for index, name in enumerate(names):
        place_m = own_m[index : index + 1]
        gains = _gains_db(rng, lines_m, senders_m[[0, index + 1]], place_m, 0.0)
        put(name, times_s[:1], place_m)
        for sender, gain in zip((MACRO_NAME, name), gains.T, strict=True):
            table.gains_db[sender, name] = Series(times_s[:1], gain)
    for index in range(streets.users):
        user, speed_mps = f"m{index + 1}", streets.speed_mps
        step_m = _STEP_S * (_SPEEDS_MPS[index % 2] if speed_mps is None else speed_mps)
        route_m = _route(rng, lines_m, np.arange(passed.max() + 1) * step_m)
        gains = _gains_db(rng, lines_m, senders_m, route_m, step_m)[passed]
        put(user, times_s, route_m[passed])
        for sender, gain in zip([MACRO_NAME, *names], gains.T, strict=True):
            table.gains_db[sender, user] = Series(times_s, gain)
            if sender != MACRO_NAME:
                table.known_db[sender, user] = Series(times_s, _reported_db(gain))
    return table


def _cells(rng: np.random.Generator, lines_m: Vector, count: int) -> tuple[Vector, Vector]:
    """Each on a stretch of street of its own, with its own user 10 to 25 m along it."""
    starts = [(along, across) for along in lines_m[:-1] for across in lines_m]
    chosen = rng.choice(2 * len(starts), count, replace=False)
    cells_m = np.array(starts)[chosen // 2] + rng.uniform(0.25, 0.75, (count, 1)) * [_BLOCK_M, 0]
    own_m = cells_m + rng.uniform(10, 25, (count, 1)) * rng.choice([-1, 1], (count, 1)) * [1, 0]
    for places_m in (cells_m, own_m):
        places_m[chosen % 2 == 1] = places_m[chosen % 2 == 1, ::-1]
    return cells_m, own_m


def _route(rng: np.random.Generator, lines_m: Vector, travelled_m: Vector) -> Vector:
    """[moment, 2]. At each crossing a user takes any street but the one that it came by."""
    travelled_m = travelled_m + rng.uniform(0, _BLOCK_M)
    crossings = [tuple(rng.integers(len(lines_m), size=2))]
    while (len(crossings) - 1) * _BLOCK_M < travelled_m[-1]:
        east, north = crossings[-1]
        near = [(east + 1, north), (east - 1, north), (east, north + 1), (east, north - 1)]
        ways = [w for w in near if 0 <= min(w) <= max(w) < len(lines_m) and w not in crossings[-2:]]
        crossings.append(ways[rng.integers(len(ways))])
    reached_m, axes = np.arange(len(crossings)) * _BLOCK_M, lines_m[np.array(crossings)].T
    return np.column_stack([np.interp(travelled_m, reached_m, axis) for axis in axes])


def _gains_db(
    rng: np.random.Generator, lines_m: Vector, senders_m: Vector, route_m: Vector, step_m: float
) -> Vector:
    """[moment, sender]. The first is the macro station, which is on no street and never seen."""
    heights_m = [_MACRO_HEIGHT_M] + [_CELL_HEIGHT_M] * (len(senders_m) - 1)
    ground_m = np.linalg.norm(route_m - senders_m[:, None], axis=2)
    losses = np.transpose(list(map(path_loss_db, ground_m, heights_m)), (2, 1, 0))
    shadow, kept = rng.normal(size=losses.shape), np.exp(-step_m / _DECORRELATION_M)
    for moment in range(1, len(shadow)):
        shadow[moment] = kept * shadow[moment - 1] + np.sqrt(1 - kept**2) * shadow[moment]
    seen, hidden = (losses + _SIGMA_DB * shadow).transpose(1, 0, 2)
    aside_m = np.where(np.isin(senders_m, lines_m), abs(route_m[:, None] - senders_m), np.inf)
    sight = np.clip((_HIDDEN_M - aside_m.min(axis=2)) / _CORNER_M, 0, 1)
    return np.asarray(np.round(-(sight * seen + (1 - sight) * hidden), 1))


def _reported_db(gains_db: Vector) -> Vector:
    """As a handset reports: the mean over the period before, in whole dB."""
    means = (10 ** (gains_db / 10)).reshape(-1, _MOMENTS_A_REPORT).mean(axis=1)
    return np.repeat(np.roll(np.rint(10 * np.log10(means)), 1), _MOMENTS_A_REPORT)
