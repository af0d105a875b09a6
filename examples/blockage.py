"""A channel of your own: now and then something blocks the path to a cell's own user."""

from typing import ClassVar

import numpy as np

from cellprice.channels import Channel


class Blockage(Channel):
    role: ClassVar = "mean"

    loss_db: float = 20.0
    share: float = 0.1

    def factors(self, slots, slot_s, noise):
        seconds = (slots * slot_s).astype(int)
        blocked = noise.uniform(seconds)[:, 0] < self.share
        own = np.where(blocked, 10 ** (-self.loss_db / 10), 1.0)
        return np.stack([np.ones_like(own), own], axis=1)
