"""Meeting a cell's limits on its total price without making any link loud."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

_BITS = 13


@dataclass(slots=True)
class Offer:
    price: float = 0.0
    give: float = 0.0
    """Its part of a shortfall from total_min. These add up to 1 over a cell's links."""


def fit(offers: Sequence[Offer], total_min: float, total_max: float) -> None:
    """Move one cell's prices to allowed ones nearby.

    Above total_max, only what prices have beyond an equal part of it is cut, in proportion. The
    nearest allowed point would instead take a cheap link's price to zero to pay for a silent one.
    Below total_min, the shortfall is added in proportion to ``give``.
    """
    total = 0.0
    for offer in offers:
        offer.price = max(offer.price, 0.0)
        total += offer.price
    if total < total_min:
        for offer in offers:
            offer.price += (total_min - total) * offer.give
    elif total > total_max:
        equal, all_kept, all_beyond = total_max / len(offers), 0.0, 0.0
        for offer in offers:
            all_kept += min(offer.price, equal)
            all_beyond += max(offer.price - equal, 0.0)
        left = ratio(max(total_max - all_kept, 0.0), all_beyond)
        for offer in offers:
            offer.price = min(offer.price, equal) + max(offer.price - equal, 0.0) * left


def ratio(part: float, whole: float) -> float:
    """part / whole, and 0 where the whole is 0."""
    return part / whole if whole > 0 else 0.0


def shortened(value: float) -> float:
    """Rounded down to 13 bits. Bids and grants need no more, and the record keeps each."""
    fraction, exponent = math.frexp(value)
    return math.ldexp(math.ldexp(fraction, _BITS) // 1, exponent - _BITS)
