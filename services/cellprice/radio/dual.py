"""Prices and multipliers that meet the optimality conditions, by Newton's method on the dual."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellprice.machine import Vector
from cellprice.radio.averages import Averages
from cellprice.radio.projection import project
from cellprice.radio.response import Response, Usage, respond
from cellprice.radio.tariff import Tariff

_ROUNDS = 200
_RESPONSE_STEPS = 12
_RESPONSE_SHARE = 1e-2
"""Of the multipliers' last step. Prices need be no more exact than that while those move."""
_TOLERANCE = 1e-9
_LONGEST_STEP = 2.0
"""In log(multiplier + offset)."""


class Balance(NamedTuple):
    prices: Vector
    multipliers: Vector
    settled: NDArray[np.bool_]
    """For each copy of the network."""


def multiplier_ceiling(tariff: Tariff) -> float:
    """Where the multiplier of a margin that cannot be met stops. Without a binding cap, no
    multiplier is above the prices that it leads to."""
    return 1e12 * float(tariff.total_max + tariff.offset.max())


def balance(
    tariff: Tariff,
    averages: Averages,
    margin: Vector,
    start: Balance | None = None,
    *,
    copies: int = 1,
    rounds: int = _ROUNDS,
) -> Balance:
    """Cells answer the multipliers, and these move until each margin is met or has room to spare.
    Working in logarithms makes every user count alike, whatever its units. A network that is made
    of disjoint ``copies`` costs only that many times as much as one."""
    offset, ceiling = tariff.user_offset, multiplier_ceiling(tariff)
    prices = project(tariff, np.zeros(tariff.link_count) if start is None else start.prices)
    multipliers = np.zeros(tariff.user_count) if start is None else start.multipliers
    reach = np.full(tariff.user_count, _LONGEST_STEP / 2)
    last_step = np.zeros(tariff.user_count)
    for _ in range(rounds):
        enough = _RESPONSE_SHARE * np.abs(last_step).max()
        response, usage, moved = best_response(tariff, averages, prices, multipliers, enough)
        prices = response.price
        interference = np.maximum(tariff.per_user(usage.interference), 1e-12 * margin)
        error = np.log(interference / margin)
        free = np.where(error > 0, multipliers < ceiling, multipliers > 0)
        changes = np.c_[(error * free).reshape(copies, -1), moved.reshape(copies, -1)]
        if (settled := np.abs(changes).max(axis=1) < _TOLERANCE).all():
            break
        slopes = _slopes(tariff, multipliers, response, usage, copies)
        slopes /= interference.reshape(copies, -1, 1)
        # Damping in proportion to the error bounds a step by its reach, and fades at the end.
        damping = _diagonal(np.where(free, np.abs(error) / reach + 1e-12, 1.0), copies)
        rows = free.reshape(copies, -1, 1)
        damped = slopes * (rows & rows.swapaxes(1, 2)) + damping
        step = np.linalg.solve(damped, error.reshape(rows.shape) * rows).reshape(-1)
        step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        reach = np.minimum(reach * np.where(step * last_step < 0, 0.5, 1.3), _LONGEST_STEP)
        last_step = step
        multipliers = np.clip(multipliers + (multipliers + offset) * np.expm1(step), 0, ceiling)
    return Balance(prices, multipliers, settled)


def best_response(
    tariff: Tariff, averages: Averages, prices: Vector, multipliers: Vector, enough: float = 0.0
) -> tuple[Response, Usage, Vector]:
    """Also gives each link's relative change in the last step. One below ``enough`` ends it."""
    for _ in range(_RESPONSE_STEPS):
        usage = averages.usage(tariff.level(prices))
        response = respond(tariff, prices, multipliers[tariff.link_user], usage)
        moved = np.abs(response.price - prices) / (prices + tariff.offset)
        prices = response.price
        if moved.max() < max(enough, _TOLERANCE / 10):
            break
    return response, usage, moved


def _slopes(
    tariff: Tariff, multipliers: Vector, response: Response, usage: Usage, copies: int
) -> Vector:
    """[copy, i, j]: −d interference_i / dlog(multiplier_j + offset_j)."""
    user, cell = tariff.link_user, tariff.link_cell
    scale = (multipliers + tariff.user_offset)[user] / (multipliers[user] + tariff.offset)
    direct = usage.interference * response.elasticity * scale * response.movable
    # At a limit, what one link's price gains is taken from the others of its cell.
    per_price = usage.weight * tariff.level(response.price) / (response.price + tariff.offset)
    users = tariff.user_count // copies
    pushed, yielded = np.zeros((2, len(tariff.first_links), users))
    pushed[cell, user % users] = np.divide(direct, per_price, out=0 * direct, where=per_price > 0)
    yielded[cell, user % users] = per_price * response.give
    pushed, yielded = (each.reshape(copies, -1, users) for each in (pushed, yielded))
    return _diagonal(tariff.per_user(direct), copies) - yielded.swapaxes(1, 2) @ pushed


def _diagonal(values: Vector, copies: int) -> Vector:
    return values.reshape(copies, -1, 1) * np.eye(len(values) // copies)
