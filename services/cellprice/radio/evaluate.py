"""What a set of prices earns and causes, in expectation."""

from dataclasses import dataclass

import numpy as np

from cellprice.machine import Vector
from cellprice.radio.averages import Averages, laws_of
from cellprice.radio.network import Network
from cellprice.radio.tariff import Tariff


@dataclass(frozen=True)
class Expected:
    revenue: Vector
    """[...]"""
    interference: Vector
    """[..., user]"""
    sinr_db: Vector
    """[..., user]: mean signal over noise plus mean interference."""


def expected(
    network: Network,
    prices: Vector,
    method_power: float | None = None,
    cross_gain: Vector | None = None,
    own_gain: Vector | None = None,
) -> Expected:
    """Evaluate ``prices[..., link]``. Cells that are not active count for nothing.

    ``method_power`` is a fixed transmit power in place of the power rule. ``cross_gain`` and
    ``own_gain``, as [..., link], are the means in force; without them, moving means are averaged.
    A price of NaN makes NaN of the revenue and of its own user's values, and of no other.
    """
    prices = np.asarray(prices, dtype=np.float64)
    level = Tariff.of(network).level(prices)
    if cross_gain is None and own_gain is None:
        averages = Averages.of(network)
    else:
        cross = network.cross_gain if cross_gain is None else cross_gain
        own = network.own_gain if own_gain is None else own_gain
        averages = Averages(cross[..., None], own[..., None], laws_of(network))
    if method_power is None:
        caused = averages.interference(level)
    else:
        caused = averages.cross_gain.sum(axis=-1) * method_power + 0 * prices
    return tally(network, prices, caused)


def tally(network: Network, prices: Vector, caused: Vector) -> Expected:
    """The totals, from each link's interference ``caused[..., link]``."""
    active = network.active[network.link_cell]
    interference = network.per_user(np.where(active, caused, 0.0))
    revenue = np.where(active, prices * caused, 0.0).sum(axis=-1)
    return Expected(revenue, interference, network.sinr_db(interference))
