"""What sampling noise alone does to a mean over some slots, at given prices."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammainccinv

from cellprice.channels.law import Law
from cellprice.channels.models.rayleigh import Rayleigh
from cellprice.machine import Vector
from cellprice.radio.network import Network
from cellprice.radio.tariff import Tariff

_USUAL_FADING = Rayleigh(type="rayleigh")
_LONGEST_MEMORY = 100_000
"""In slots."""


class Variances(NamedTuple):
    revenue: Vector
    """[time]"""
    interference: Vector
    """[time, user]"""


def variances(
    network: Network, prices: Vector, cross_gain: Vector, own_gain: Vector, slots: int
) -> Variances:
    """Of means over so many slots, at prices and mean gains given as [time, link].

    Where fading has a memory r, the part of g·p that is linear in the gains is correlated as r,
    and the rest is taken as r².
    """
    level = Tariff.of(network).level(prices)
    depth, spread = 1 / (level * own_gain), np.zeros_like(prices)
    fading = [(e.model, e.links) for e in network.channels if e.model.acts_as == "fading"]
    lags = np.arange(min(slots, _LONGEST_MEMORY))
    pairs = np.where(lags, 2 * (1 - lags / slots), 1.0)
    for model, links in [(_USUAL_FADING, np.ones(prices.shape[1], dtype=bool)), *fading]:
        law = _usual_law() if model is _USUAL_FADING else model.law()
        variance, linear = law.spread(depth[:, links])
        memory = model.memory(lags, network.slot_s)
        spread[:, links] = variance * (
            linear * (pairs @ memory) + (1 - linear) * (pairs @ memory**2)
        )
    spread *= (cross_gain * level * network.active[network.link_cell]) ** 2 / slots
    return Variances((prices**2 * spread).sum(axis=1), network.per_user(spread))


def chance_above(mean: Vector, variance: Vector, level: float) -> Vector:
    """The probability that such a mean is above ``level``, from a gamma distribution."""
    shape, scale = _gamma(mean, variance)
    return np.asarray(gammaincc(shape, level / scale))


def level_passed(mean: Vector, variance: Vector, chance: float) -> Vector:
    """The level that such a mean passes with that probability."""
    shape, scale = _gamma(mean, variance)
    return np.asarray(gammainccinv(shape, chance) * scale)


def _gamma(mean: Vector, variance: Vector) -> tuple[Vector, Vector]:
    mean = np.maximum(mean, 1e-30)
    shape = np.clip(mean**2 / np.maximum(variance, 1e-200), 1e-9, 1e9)
    return shape, mean / shape


@functools.cache
def _usual_law() -> Law:
    return _USUAL_FADING.law()
