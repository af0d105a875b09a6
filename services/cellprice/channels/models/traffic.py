"""Links that are busy and idle by turns."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cellprice.channels.base import ChannelEntry
from cellprice.channels.noise import Counters, Noise
from cellprice.machine import Vector
from cellprice.units import Duration

_STEPS = 16
"""In each step a link's state is drawn anew with one chance in this many."""


class Traffic(ChannelEntry):
    """Each link is on and off for nearly exponential times, and transmits only while it is on."""

    role = "traffic"

    type: Literal["traffic"]
    on: Annotated[Duration, Field(ge=1e-6)] = 2.0
    """The mean length of a busy time."""
    off: Annotated[Duration, Field(ge=1e-6)] = 2.0
    """The mean length of an idle time."""

    @property
    def change_s(self) -> float:
        return 1 / (1 / self.on + 1 / self.off)

    def factors(self, slots: Counters, slot_s: float, noise: Noise) -> Vector:
        steps = np.floor(slots * (slot_s * _STEPS / self.change_s)).astype(np.int64)
        steps, which = np.unique(steps, return_inverse=True)
        factors = np.ones((len(steps), 2, noise.links))
        factors[:, 0] = _last_draws(steps, noise) < self.on / (self.on + self.off)
        return factors[which]


def _last_draws(steps: Counters, noise: Noise) -> Vector:
    """[step, link]: the uniform number that last decided the state, found by looking back."""
    draws = np.empty((len(steps), noise.links))
    rows, links = np.indices(draws.shape).reshape(2, -1)
    back = np.arange(_STEPS)[:, None]
    while len(rows):
        tries = _STEPS * Noise(noise.keys[links]).uniform_each(steps[rows] - back)
        latest = tries[(tries < 1).argmax(axis=0), np.arange(len(rows))]
        draws[rows, links] = latest
        rows, links, back = rows[latest >= 1], links[latest >= 1], back + _STEPS
    return draws
