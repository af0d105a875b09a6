"""Fading around a line of sight."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cellprice.channels.law import Law
from cellprice.channels.noise import Counters, Noise
from cellprice.channels.scattering import Scattering, sum_of_squares
from cellprice.machine import Vector
from cellprice.units import Number


class Rician(Scattering):
    """A steady path, which has no Doppler shift, and scattered ones."""

    type: Literal["rician"]
    k_db: Annotated[Number, Field(ge=-30, le=30)]
    """The steady path's power over that of the scattered ones."""

    @property
    def k(self) -> float:
        return math.pow(10, self.k_db / 10)

    @property
    def tie(self) -> float:
        """Gains whose scattered parts have correlation r have (r² + 2·K·r) / (1 + 2·K)."""
        return min(math.sqrt(self.k**2 + self.correlation * (1 + 2 * self.k)) - self.k, 1.0)

    def factors(self, slots: Counters, slot_s: float, noise: Noise) -> Vector:
        parts = self.parts(slots, slot_s, noise, 2)
        parts[:, :, 0] += math.sqrt(2 * self.k)
        return sum_of_squares(parts) / (2 * (self.k + 1))

    def memory(self, lags: Counters, slot_s: float) -> Vector:
        tie = self.part_memory(lags, slot_s)
        return (tie**2 + 2 * self.k * tie) / (1 + 2 * self.k)

    def law(self) -> Law:
        from scipy.special import i0e, i1e  # evaluation only, and slow to import

        k, tie = self.k, self.tie
        steady, scattered = k / (k + 1), 1 / (k + 1)

        def density(own: Vector) -> Vector:
            gap = np.sqrt((k + 1) * own) - math.sqrt(k)
            return np.asarray((k + 1) * np.exp(-(gap**2)) * i0e(2 * np.sqrt(k * (k + 1) * own)))

        def moments(own: Vector) -> tuple[Vector, Vector]:
            """Given h, the cross path is Gaussian about a mix of the own and the steady path."""
            bessel = 2 * np.sqrt(k * (k + 1) * own)
            along = np.sqrt(own * steady) * i1e(bessel) / i0e(bessel)
            centre = tie**2 * own + 2 * tie * (1 - tie) * along + (1 - tie) ** 2 * steady
            free = (1 - tie**2) * scattered
            return centre + free, free * (free + 2 * centre)

        return Law.of_density(density, moments)
