"""Mean gains that wander as a user moves."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cellprice.channels.base import ChannelEntry
from cellprice.channels.noise import Counters, Noise
from cellprice.machine import Vector
from cellprice.units import Number

_SPAN = 16.0
"""Points this many decorrelation distances apart are drawn independently."""
_HALVINGS = 9


class Shadowing(ChannelEntry):
    """Log-normal with mean 1. In dB, its correlation at a distance d is exp(−d/decorrelation_m)."""

    role = "mean"

    type: Literal["shadowing"]
    speed_mps: Annotated[Number, Field(ge=0, le=1e4)]
    sigma_db: Annotated[Number, Field(ge=0, le=20)] = 6.0
    decorrelation_m: Annotated[Number, Field(ge=0.01, le=1e6)] = 13.0
    gains: Literal["both", "cross", "own"] = "both"
    """Which of a link's gains it moves. The two move independently."""

    @property
    def change_s(self) -> float:
        return self.decorrelation_m / self.speed_mps if self.speed_mps else math.inf

    def factors(self, slots: Counters, slot_s: float, noise: Noise) -> Vector:
        moved = np.array([self.gains != "own", self.gains != "cross"])[:, None]
        sigma: Vector = np.where(moved, self.sigma_db * math.log(10) / 10, 0.0)
        distances: Vector = slots.astype(float) * slot_s / self.change_s
        return np.asarray(np.exp(_path(distances, noise) * sigma - sigma**2 / 2))


def _path(distances: Vector, noise: Noise) -> Vector:
    """[distance, 2, link]: an Ornstein-Uhlenbeck process of unit variance and unit decorrelation.

    The process is Markov, so the middle of a stretch can be drawn from its two ends alone. Halving
    reaches any point in a few steps, without the path before it.
    """
    width = 2**_HALVINGS
    steps, beyond = np.divmod(distances * (width / _SPAN), 1.0)
    wanted, which = np.unique(steps.astype(np.int64), return_inverse=True)

    def drawn(points: Counters) -> Vector:
        distinct, back = np.unique(points, return_inverse=True)
        return noise.normal(distinct, 2)[back]

    start = wanted // width * width
    left, right = drawn(start), drawn(start + width)
    while width := width // 2:
        tie = math.exp(-_SPAN * width / 2**_HALVINGS)
        middle = tie / (1 + tie**2) * (left + right)
        middle += math.sqrt((1 - tie**2) / (1 + tie**2)) * drawn(start + width)
        later = wanted >= start + width
        left = np.where(later[:, None, None], middle, left)
        right = np.where(later[:, None, None], right, middle)
        start = start + width * later
    part = beyond[:, None, None]
    between = (1 - part) * left[which] + part * right[which]
    return np.asarray(between / np.sqrt(1 - 2 * part * (1 - part) * (1 - tie)))
