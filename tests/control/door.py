"""A user who goes in and out of a building, so that all its cross gains change together."""

from typing import ClassVar

import numpy as np

from cellprice.channels import Channel


class Door(Channel):
    role: ClassVar = "mean"

    def factors(self, slots, slot_s, noise):
        factors = np.ones((len(slots), 2, noise.links))
        factors[slots * slot_s // 3 % 2 == 0, 0] = 0.01
        return factors
