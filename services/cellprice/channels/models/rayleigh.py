"""Fading with no line of sight."""

from typing import Literal

import numpy as np

from cellprice.channels.law import Law
from cellprice.channels.noise import Counters, Noise
from cellprice.channels.scattering import Scattering, sum_of_squares
from cellprice.machine import Vector


class Rayleigh(Scattering):
    """Exponential gains. Every link has this unless it is given other fading."""

    type: Literal["rayleigh"]

    def factors(self, slots: Counters, slot_s: float, noise: Noise) -> Vector:
        return sum_of_squares(self.parts(slots, slot_s, noise, 2)) / 2

    def law(self) -> Law:
        return Law.of_density(lambda own: np.exp(-own), lambda own: self.cross_moments(own, 1.0))
