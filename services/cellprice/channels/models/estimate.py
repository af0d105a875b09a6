"""A cell that does not know its cross gain exactly."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cellprice.channels.base import ChannelEntry
from cellprice.channels.noise import Counters, Noise
from cellprice.machine import Vector
from cellprice.units import Duration, Number


class Estimate(ChannelEntry):
    """Methods and reports get the cell's estimate of the gain, and users get the truth."""

    role = "estimate"

    type: Literal["estimate"]
    error_db: Annotated[Number, Field(ge=0, le=20)] = 0.0
    """The standard deviation of an error that is normal in dB, with mean 0 dB."""
    error_lasts: Duration = 0.0
    """How long one error holds; by default each slot has its own."""
    lag: Duration = 0.0
    """The cell knows the gain as it was this long ago."""

    @property
    def lag_s(self) -> float:
        return self.lag

    def factors(self, slots: Counters, slot_s: float, noise: Noise) -> Vector:
        errors = noise.normal(slots // max(round(self.error_lasts / slot_s), 1))
        return np.repeat(np.exp(self.error_db * math.log(10) / 10 * errors), 2, axis=1)
