"""Fading of any depth."""

import functools
import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cellprice.channels.law import Law
from cellprice.channels.noise import Counters, Noise
from cellprice.channels.scattering import Scattering, sum_of_squares
from cellprice.machine import Vector
from cellprice.units import Number


class Nakagami(Scattering):
    """Gamma-distributed gains, as a sum of 2·m squares.

    Where 2·m is not whole, the next larger sum is mapped onto the distribution by its quantiles,
    which leaves the correlations a little lower than asked.
    """

    type: Literal["nakagami"]
    m: Annotated[Number, Field(ge=0.5, le=20)]
    """1 is Rayleigh fading, and more is milder."""

    def factors(self, slots: Counters, slot_s: float, noise: Noise) -> Vector:
        count = math.ceil(2 * self.m)
        gains = sum_of_squares(self.parts(slots, slot_s, noise, count)) / count
        if count == 2 * self.m:
            return gains
        return np.exp(np.interp(np.log(gains), _log_quantiles(count / 2), _log_quantiles(self.m)))

    def law(self) -> Law:
        m = self.m
        return Law.of_density(
            lambda own: np.exp((m - 1) * np.log(own) - m * own),
            lambda own: self.cross_moments(own, 1 / m),
        )


@functools.cache
def _log_quantiles(shape: float) -> Vector:
    """Of a gamma distribution with mean 1, at even steps of the log odds."""
    from scipy.special import expit, gammaincinv  # slow to import, and seldom needed

    return np.asarray(np.log(gammaincinv(shape, expit(np.linspace(-25, 25, 1001))) / shape))
