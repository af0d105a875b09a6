"""One slot of a link's radio, as scalar code: its gains, its power and what that causes."""

import math
from dataclasses import dataclass

from cellprice.machine import Vector

CROSS, OWN, BUSY, KNOWN = range(4)
"""The rows of a slot's draws. The last two are there only with traffic or estimates."""


@dataclass(slots=True)
class Link:
    """What a cell knows of a link in this slot."""

    at: int = 0
    """Its place among the links of the process."""
    bandwidth: float = 0.0
    cost: float = 0.0
    nu: float = 0.0
    total_min: float = 0.0
    total_max: float = 0.0
    price: float = 0.0
    cross_gain: float = 0.0
    own_gain: float = 0.0
    interference: float = 0.0
    wanted: float = 0.0
    """The method's next price, before the cell's limits."""
    kept: bool = True
    """While prices are projected: this one has not fallen to zero."""


@dataclass(slots=True)
class Radio:
    """The truth about a link, which no controller sees."""

    cross_mean: float = 0.0
    own_mean: float = 0.0
    active: bool = True
    fixed_power: float = math.nan
    """NaN under the power rule."""
    caused: float = 0.0
    """Σ g·p over every slot. The next three are running totals too."""
    reported: float = 0.0
    """Σ g·p, with g as the cell knows it."""
    revenue: float = 0.0
    nats: float = 0.0


def power_at(link: Link, price: float, own_gain: float) -> float:
    """p = max(W / (c·mu + nu·x) − 1/h, 0)"""
    power = link.bandwidth / (link.cost + link.nu * price) - 1 / own_gain
    return power if power > 0 else 0.0


def transmit(link: Link, radio: Radio, draws: Vector, row: int) -> None:
    """Meter the slot whose gains, as multiples of the means, are ``draws[row, :, link.at]``."""
    known = cross = radio.cross_mean * draws[row, CROSS, link.at]
    own = radio.own_mean * draws[row, OWN, link.at]
    power = power_at(link, link.price, own) if math.isnan(radio.fixed_power) else radio.fixed_power
    if not radio.active:
        power = 0.0
    if draws.shape[1] > BUSY:
        power *= draws[row, BUSY, link.at]
        known = radio.cross_mean * draws[row, KNOWN, link.at]
    link.cross_gain, link.own_gain, link.interference = known, own, known * power
    if power:
        radio.caused += cross * power
        radio.reported += link.interference
        radio.revenue += link.price * (cross * power)
        radio.nats += math.log1p(power * own)
