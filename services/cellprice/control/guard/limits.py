"""Meeting a cell's limits on its total price without making any link loud."""

import numpy as np

from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff


def fit(tariff: Tariff, prices: Vector, give: Vector) -> Vector:
    """Allowed prices near ``prices``. ``give`` adds up to 1 over each cell's links.

    Above total_max, only what prices have beyond an equal part of it is cut, in proportion. The
    nearest allowed point would instead take a cheap link's price to zero to pay for a silent one.
    Below total_min, the shortfall is added in proportion to ``give``.
    """
    cell = tariff.link_cell
    prices = np.maximum(prices, 0.0)
    totals = tariff.per_cell(prices)
    excess, shortfall = totals - tariff.total_max, tariff.total_min - totals
    if excess.max() > 0:
        kept = np.minimum(prices, (tariff.total_max / np.bincount(cell))[cell])
        beyond = prices - kept
        spare = np.maximum(tariff.total_max - tariff.per_cell(kept), 0.0)
        cut = kept + beyond * ratio(spare, tariff.per_cell(beyond))[cell]
        prices = np.where(excess[cell] > 0, cut, prices)
    if shortfall.max() > 0:
        prices = prices + np.maximum(shortfall, 0.0)[cell] * give
    return prices


def ratio(part: Vector, whole: Vector) -> Vector:
    """part / whole, and 0 where the whole is 0."""
    return part / np.where(whole > 0, whole, np.inf)
