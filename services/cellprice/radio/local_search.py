"""The search among local optima where total_min binds on a cell with several links.

Such a cell may do best by loading the price that it must charge on one link, and giving that link
up. Which link is a discrete choice, so this is a search, not a proof.
"""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cellprice.machine import Vector
from cellprice.radio.averages import Averages
from cellprice.radio.dual import Balance, balance, best_response
from cellprice.radio.projection import project
from cellprice.radio.tariff import Tariff

_SMALL_LINKS = 40
"""Up to this size the primal problem is solved from many starts, which closes a duality gap."""
_RANDOM_STARTS = 12
_SLACK = 1e-7
_TOLERANCE, _TABLE_TOLERANCE = 1e-12, 1e-5
"""A law's table is no more exact than the second. SLSQP stalls if it is asked for more."""


def search_local_optima(
    tariff: Tariff, averages: Averages, margin: Vector, found: Balance
) -> Balance:
    """``found``, or something better."""
    floored = floored_cells(tariff, found.prices)
    if found.settled.all() and not floored.any():
        return found
    if tariff.link_count <= _SMALL_LINKS:
        random = np.random.default_rng(0)
        weights = random.exponential(size=(_RANDOM_STARTS, tariff.link_count)) ** 3
        totals = tariff.per_cell(found.prices)
        starts = [each * (totals / tariff.per_cell(each))[tariff.link_cell] for each in weights]
        others = [_climb(tariff, averages, margin, found, each) for each in (found.prices, *starts)]
    else:
        others = [balance(tariff, averages, margin, reload(tariff, averages, found, floored))]

    def merit(candidate: Balance) -> float:
        """Revenue, less a charge for broken margins that outweighs what breaking them earns."""
        caused = averages.interference(tariff.level(candidate.prices))
        excess = np.maximum(tariff.per_user(caused) - margin, 0.0)
        return float(
            candidate.prices @ caused - 10 * (found.multipliers + tariff.total_min) @ excess
        )

    best = max(others, key=merit)
    return best if merit(best) > merit(found) + _SLACK * abs(merit(found)) else found


def floored_cells(tariff: Tariff, prices: Vector) -> NDArray[np.bool_]:
    """Per cell: it has several links, and total_min binds."""
    several = (np.bincount(tariff.link_cell) > 1) & (tariff.total_min > 0)
    return several & (tariff.per_cell(prices) <= tariff.total_min * (1 + _SLACK))


def reload(
    tariff: Tariff, averages: Averages, found: Balance, floored: NDArray[np.bool_]
) -> Balance:
    """Each floored cell's best choice, at these multipliers, of one link to carry its total."""
    cell, multipliers = tariff.link_cell, found.multipliers[tariff.link_user]

    def earned(prices: Vector) -> Vector:
        return tariff.per_cell((prices - multipliers) * averages.interference(tariff.level(prices)))

    unlimited = replace(tariff, total_min=0.0)
    free = best_response(unlimited, averages, found.prices, found.multipliers)[0].price
    missing = np.maximum(tariff.total_min - tariff.per_cell(free), 0.0)[cell]
    rank = np.arange(tariff.link_count) - tariff.first_links[cell]
    prices = found.prices
    for loaded in range(rank.max() + 1):
        trial = project(tariff, free + missing * (rank == loaded))
        prices = np.where((floored & (earned(trial) > earned(prices)))[cell], trial, prices)
    return found._replace(prices=prices)


def _climb(
    tariff: Tariff, averages: Averages, margin: Vector, found: Balance, start: Vector
) -> Balance:
    """SLSQP on the primal problem, scaled by the solution at hand."""
    from scipy.optimize import minimize  # slow to import, and seldom needed

    unit = tariff.per_cell(found.prices)[tariff.link_cell] + tariff.offset
    revenue = float(found.prices @ averages.interference(tariff.level(found.prices))) or 1.0
    users = (tariff.link_user == np.arange(tariff.user_count)[:, None]) / margin[:, None]
    cells = tariff.link_cell == np.arange(len(tariff.first_links))[:, None]
    cell_unit = unit[tariff.first_links]

    @functools.lru_cache(maxsize=1)  # SLSQP asks three times at each point
    def caused(*point: float) -> tuple[Vector, Vector]:
        """Each link's interference and its derivative."""
        scaled = np.array(point)
        level = tariff.level(scaled * unit)
        usage = averages.usage(level)
        return usage.interference, -usage.weight * level * unit / (scaled * unit + tariff.offset)

    def loss(scaled: Vector) -> tuple[float, Vector]:
        value, slope = caused(*scaled)
        return -float(scaled * unit @ value) / revenue, -unit * (value + scaled * slope) / revenue

    def room(scaled: Vector) -> Vector:
        totals = cells @ scaled
        low, high = tariff.total_min / cell_unit, tariff.total_max / cell_unit
        return np.concatenate([1 - users @ caused(*scaled)[0], totals - low, high - totals])

    def room_slopes(scaled: Vector) -> Vector:
        return np.vstack([-users * caused(*scaled)[1], 1.0 * cells, -1.0 * cells])

    result = minimize(
        loss,
        start / unit,
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * tariff.link_count,
        constraints={"type": "ineq", "fun": room, "jac": room_slopes},
        options={"ftol": _TABLE_TOLERANCE if averages.laws else _TOLERANCE, "maxiter": 150},
    )
    if not result.success:
        return found
    multipliers = found.multipliers
    if "multipliers" in result:  # from SciPy 1.16
        multipliers = result.multipliers[: tariff.user_count] * revenue / margin
    return Balance(project(tariff, result.x * unit), multipliers, settled=np.array([True]))
