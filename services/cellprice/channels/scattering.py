"""What the models of fading share: Gaussian scattering, correlated in time and between gains."""

import math
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cellprice.channels import jakes
from cellprice.channels.base import ChannelEntry
from cellprice.channels.noise import Counters, Noise
from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.units import Number, Share

_LIGHT_MPS = 299_792_458.0


class Scattering(ChannelEntry):
    """Fading made of Gaussian parts."""

    doppler_hz: Annotated[Number, Field(gt=0, le=1e9)] | None = None
    """The largest Doppler shift. Without it or a speed, slots are independent."""
    speed_mps: Annotated[Number, Field(gt=0, le=1e4)] | None = None
    """In place of doppler_hz."""
    carrier_ghz: Annotated[Number, Field(gt=0, le=1e3)] = 2.0
    """For speed_mps."""
    correlation: Share = 0.0
    """Between a link's cross gain and its own gain in the same slot."""

    @model_validator(mode="after")
    def _one_doppler(self) -> Self:
        if self.doppler_hz and self.speed_mps:
            raise ValueError("give doppler_hz or speed_mps, not both")
        return self

    @property
    def shift_hz(self) -> float | None:
        if self.speed_mps:
            return self.speed_mps * self.carrier_ghz * 1e9 / _LIGHT_MPS
        return self.doppler_hz

    @property
    def change_s(self) -> float:
        return 0.0 if self.shift_hz else math.inf  # even slow fading ties prices to the next draw

    @property
    def tie(self) -> float:
        """The correlation of the Gaussian parts that gives the gains theirs."""
        return math.sqrt(self.correlation)

    def parts(self, slots: Counters, slot_s: float, noise: Noise, count: int) -> Vector:
        """[slot, 2, count, link]: standard normal, for the cross gain and the own gain."""
        if shift_hz := self.shift_hz:
            drawn = jakes.gaussians(
                slots.astype(np.float64) * (slot_s * shift_hz), noise, 2 * count
            )
        else:
            drawn = noise.normal(slots, 2 * count)
        drawn = drawn.reshape(len(slots), 2, count, noise.links)
        drawn[:, 1] = self.tie * drawn[:, 0] + math.sqrt(1 - self.tie**2) * drawn[:, 1]
        return drawn

    def part_memory(self, lags: Counters, slot_s: float) -> Vector:
        if shift_hz := self.shift_hz:
            return jakes.correlation(lags.astype(np.float64) * (slot_s * shift_hz))
        return np.asarray(lags == 0, dtype=float)

    def memory(self, lags: Counters, slot_s: float) -> Vector:
        return self.part_memory(lags, slot_s) ** 2

    def cross_moments(self, own: Vector, variance: float) -> tuple[Vector, Vector]:
        """The mean and variance of g at each h, for sums of squares whose variance is given."""
        tied = self.correlation
        return 1 - tied + tied * own, variance * (1 - tied) * (1 - tied + 2 * tied * own)

    def loaded(self, folder: Path, slot_s: float) -> Self:
        if (self.shift_hz or 0) * slot_s > 1:
            raise InputError(
                f"at {self.shift_hz:.0f} Hz the gains change within a slot: shorten the slot, or "
                "leave out the Doppler shift and the speed, which makes slots independent"
            )
        return self


def sum_of_squares(parts: Vector) -> Vector:
    """[slot, 2, link]. Added one by one, so that the order is the same for any number of links."""
    return np.asarray(sum(parts[:, :, index] ** 2 for index in range(parts.shape[2])))
