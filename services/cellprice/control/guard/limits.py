"""Meeting a cell's limits on its total price without making any link loud."""

import numpy as np

from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

_THIRTEEN_BITS = np.uint64(2**64 - 2**40)


def fit(tariff: Tariff, prices: Vector, give: Vector) -> Vector:
    """Allowed prices near ``prices``. ``give`` adds up to 1 over each cell's links.

    Above total_max, only what prices have beyond an equal part of it is cut, in proportion. The
    nearest allowed point would instead take a cheap link's price to zero to pay for a silent one.
    Below total_min, the shortfall is added in proportion to ``give``.
    """
    cell = tariff.link_cell
    prices = np.maximum(prices, 0.0)
    totals = tariff.per_cell(prices)
    if tariff.allows(totals):
        return prices
    excess, shortfall = totals - tariff.total_max, tariff.total_min - totals
    if totals[totals.argmax()] > tariff.total_max:
        kept = np.minimum(prices, (tariff.total_max / np.bincount(cell))[cell])
        beyond = prices - kept
        spare = np.maximum(tariff.total_max - tariff.per_cell(kept), 0.0)
        cut = kept + beyond * ratio(spare, tariff.per_cell(beyond))[cell]
        prices = np.where(excess[cell] > 0, cut, prices)
    if totals[totals.argmin()] < tariff.total_min:
        prices = prices + np.maximum(shortfall, 0.0)[cell] * give
    return prices


def ratio(part: Vector, whole: Vector) -> Vector:
    """part / whole, and 0 where the whole is 0."""
    return part / np.where(whole > 0, whole, np.inf)


def shortened(values: Vector) -> Vector:
    """Rounded towards zero to 13 bits. Bids and grants need no more, and the record keeps each."""
    return (values.view(np.uint64) & _THIRTEEN_BITS).view(np.float64)
