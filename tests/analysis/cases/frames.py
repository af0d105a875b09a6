"""A channel with a period."""

from typing import ClassVar

import numpy as np

from cellprice.channels import Channel


class Frame(Channel):
    """All links send in the slots first..first+on-1 of every frame, as under TDD."""

    role: ClassVar = "traffic"
    frame: int = 10
    on: int = 5
    first: int = 0

    def factors(self, slots, slot_s, noise):
        busy = ((slots - self.first) % self.frame < self.on)[:, None] * np.ones(noise.links)
        return np.stack([busy, np.ones_like(busy)], axis=1)
