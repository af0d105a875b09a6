"""Learning what a unit of interference is worth to a link that must keep to a budget.

Gains here are times W/nu, and y is a price plus k = c·mu/nu. A link then transmits while y < h,
and causes I = g·(1/y − 1/h). It learns from what its own y would have caused, whether or not it
transmitted, so neither a surcharge nor a pause in the traffic disturbs it.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from cellprice.control.guard.forecast import (
    Forecast,
    choose_memory,
    drifts,
    long_mean,
    observe,
    recent_mean,
    spread,
)
from cellprice.control.guard.limits import ratio
from cellprice.control.learning import BATCH_SLOTS

_PACE_SLOTS = 65.0
"""With the whole margin, an excess of this many slots' budget multiplies y by 2.7. That is quick
enough to follow shadowing at the speed of a car."""
_PACE_TRANSMISSIONS = 5.0
"""It also takes at least this many transmissions, which matters where they are rare."""
_CALM = 3.0
"""The pace is this much slower while neither mean gain drifts: a fade is not worth chasing."""
_MEMORY = 35.0
"""In transmissions: that of the elasticity and the worth."""
_LONGEST_STEP = 0.5
"""In log v: the most that one slot can add."""
_LONGEST_JUMP = 5.0
"""In log v: the most that a new budget can move it."""
_TAIL = 0.9
"""Fits the first y to Rayleigh fading, erring on the quiet side."""
_FIRST_DEPTH = 0.7
"""About that of Rayleigh fading. It holds only until the first transmissions."""
_MOST_ELASTICITY = 1e4
"""Keeps the elasticity finite on a channel that does not fade."""
_MOST_OVER_LIMIT = 7.0
"""Times total_max: where the value stops of a link that is too loud at any allowed price."""
_MOST_OVER_GAIN = 25.0
"""Times the own gain: a link never transmits at this value, so it must not bid a higher one."""
_LEAST_FACTOR = 1e-100
"""Keeps factors above zero where rounding would not, as when a gain jumps by 160 dB."""


def _by_slot() -> list[float]:
    return [0.0] * BATCH_SLOTS


@dataclass(slots=True)
class Batch:
    """The link's last slots. Its gains are not yet times W/nu."""

    cross: list[float] = field(default_factory=_by_slot)
    own: list[float] = field(default_factory=_by_slot)
    price: list[float] = field(default_factory=_by_slot)
    interference: list[float] = field(default_factory=_by_slot)
    wanted: list[float] = field(default_factory=_by_slot)
    """The y that the value asked for."""


@dataclass(slots=True)
class Value:
    offset: float = 0.0
    """k"""
    silent_price: float = 0.0
    value: float = 1.0
    elasticity: float = 1 / (1 - _FIRST_DEPTH)
    """−dlog E[I] / dlog y."""
    correction: float = 1.0
    allowed: float = 1.0
    """The factor that the cell's limits put on y."""
    budget: float = 0.0
    pace: float = 0.0
    cross: Forecast = field(default_factory=Forecast)
    own: Forecast = field(default_factory=Forecast)


def shifted_price(value: float, gain: float) -> float:
    """y = √(v·(v + h)), which is near the best y for a multiplier of v − k and a forecast h:
    √(v·h) for a link that is sure to transmit, and a little above v for one that seldom does."""
    return math.sqrt(value * (value + gain))


def worth(link: Value) -> float:
    """The multiplier, plus k, to which its y is the best answer under the real fading."""
    return link.value * link.correction


def least_value(link: Value) -> float:
    """The value that answers a multiplier of 0. A lower one would cause more and earn less."""
    return link.offset / link.correction


def burst(link: Value) -> float:
    """The mean interference of one transmission."""
    return _largest_burst(link) / link.elasticity


def follow(link: Value, cross: float, own: float) -> float:
    """Every slot: log v ← log v + pace·(I − budget). Gives the y that it wanted in this slot.

    I is taken at that y as the cell's limits allow it. The value of a link that total_max keeps
    too loud therefore goes on rising, and with it the link's bid.
    """
    wanted = shifted_price(link.value, link.own.next)
    caused = cross * max(1 / (wanted * link.allowed) - 1 / own, 0.0)
    link.value *= math.exp(min(link.pace * (caused - link.budget), _LONGEST_STEP))
    observe(link.cross, cross)
    observe(link.own, own)
    return wanted


def learn(link: Value, batch: Batch, unit: float) -> None:
    """With the depth d = y/h, and means over the last transmissions, weighted by g:

    elasticity = 1 / (1 − mean d),  worth = mean of y·d

    Both hold for any distribution of the gains.
    """
    choose_memory(link.cross)
    choose_memory(link.own)
    count, depths, worths = 0.0, 0.0, 0.0
    per_gain = 1 / recent_mean(link.cross)
    for at in range(BATCH_SLOTS):
        depth = batch.wanted[at] * link.allowed / (batch.own[at] * unit)
        if depth < 1 and link.budget > 0:
            weight = batch.cross[at] * unit * per_gain
            count, depths = count + weight, depths + weight * depth
            worths += weight * depth * batch.wanted[at]
    memory = max(count, _MEMORY)
    usual = 1 - 1 / link.elasticity
    usual += (depths - count * usual) / memory
    link.elasticity = 1 / max(1 - usual, 1 / _MOST_ELASTICITY)
    link.correction += (worths / link.value - count * link.correction) / memory
    link.correction = max(link.correction, _LEAST_FACTOR)


def aim(link: Value, fraction: float, margin: float) -> None:
    """Once a batch, for a budget of fraction·margin. With the means of g and h, and with
    s = dlog v / dlog y = (v + h) / (v + h/2):

    a new budget:    log v ← log v − s·log(new / old) / elasticity
    a first budget:  y ← h + (spread of h)·(0.9·log(1 + g / (h·budget)) − 1)
    pace = s / max(65·margin·√fraction, 5·g/y), or a third of that while no gain drifts
    """
    budget, mean = fraction * margin, long_mean(link.own)
    slope = (link.value + mean) / (link.value + mean / 2)
    if link.budget > 0 and budget > 0:
        jump = slope * math.log(max(link.budget / budget, _LEAST_FACTOR)) / link.elasticity
        value = link.value * math.exp(min(max(jump, -_LONGEST_JUMP), _LONGEST_JUMP))
    else:
        tail = _TAIL * math.log1p(ratio(long_mean(link.cross), mean * budget)) - 1
        first = max(mean / 2, mean + spread(link.own) * tail)
        # Without fading this y is h itself, so replay needs the last bit of the C library's hypot.
        value = float(np.hypot(mean / 2, first)) - mean / 2
    over_limit = _MOST_OVER_LIMIT * (link.silent_price + link.offset)
    highest = min(over_limit, _MOST_OVER_GAIN * max(mean, link.own.next))
    link.value, link.budget = max(min(value, highest), least_value(link)), budget

    by_margin = _PACE_SLOTS * margin * math.sqrt(fraction)
    scale = max(by_margin, _PACE_TRANSMISSIONS * _largest_burst(link))
    link.pace = ratio(slope, scale if drifts(link.cross) or drifts(link.own) else _CALM * scale)


def _largest_burst(link: Value) -> float:
    """g/y: what a transmission causes when h is far above y."""
    return recent_mean(link.cross) / (shifted_price(link.value, long_mean(link.own)) * link.allowed)
