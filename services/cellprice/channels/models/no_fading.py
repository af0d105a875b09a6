"""Gains that stay at their means."""

from typing import Literal

import numpy as np

from cellprice.channels.base import ChannelEntry
from cellprice.channels.law import Law
from cellprice.channels.noise import Counters, Noise
from cellprice.machine import Vector


class NoFading(ChannelEntry):
    """Every slot has the mean gains."""

    type: Literal["no_fading"]

    def factors(self, slots: Counters, slot_s: float, noise: Noise) -> Vector:
        return np.ones((len(slots), 2, noise.links))

    def law(self) -> Law:
        one = np.ones(1)
        return Law(np.array([1 - 1e-9, 1 + 1e-9]), one, one, one, one)
