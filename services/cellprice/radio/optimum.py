"""The best fixed prices, from the true means.

In terms of each link's interference, revenue is concave and total_max is a convex constraint, so
a point that meets the optimality conditions is the optimum. Only total_min, where it binds on a
cell with several links, breaks that; ``local_search`` then searches among the local optima.
"""

from dataclasses import dataclass
from typing import Literal

from cellprice.machine import Vector
from cellprice.radio.averages import Averages
from cellprice.radio.dual import balance
from cellprice.radio.evaluate import tally
from cellprice.radio.local_search import search_local_optima
from cellprice.radio.means import MeanGains, means_move
from cellprice.radio.network import Network
from cellprice.radio.tariff import Tariff


@dataclass(frozen=True)
class Optimum:
    revenue: float
    prices: Vector
    """Per link. Those of a cell that is not active mean nothing."""
    multipliers: Vector
    interference: Vector
    sinr_db: Vector
    basis: Literal["closed form", "sample averages"]


def solve(
    network: Network, window_s: tuple[float, float] | None = None, gains: MeanGains | None = None
) -> Optimum:
    """Moving mean gains are averaged as ``Averages.of`` says.
    A margin that cannot be met is approached as closely as the limits allow."""
    tariff, averages = Tariff.of(network), Averages.of(network, window_s, gains)
    best = balance(tariff, averages, network.margin)
    best = search_local_optima(tariff, averages, network.margin, best)
    outcome = tally(network, best.prices, averages.interference(tariff.level(best.prices)))
    return Optimum(
        revenue=float(outcome.revenue),
        prices=best.prices,
        multipliers=best.multipliers,
        interference=outcome.interference,
        sinr_db=outcome.sinr_db,
        basis="sample averages" if means_move(network) else "closed form",
    )
