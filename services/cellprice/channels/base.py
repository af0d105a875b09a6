"""What a model of the channel is made of."""

import math
from pathlib import Path
from typing import ClassVar, Literal, Self

import numpy as np

from cellprice.channels.law import Law
from cellprice.channels.noise import Counters, Noise
from cellprice.machine import Vector
from cellprice.units import Name, StrictModel

Role = Literal["fading", "mean", "traffic", "estimate"]


class Channel(StrictModel):
    """A linear factor on the gains of links. Its fields are its keys in a scenario.

    >>> class Rayleigh(Channel):
    ...     def factors(self, slots, slot_s, noise):
    ...         return -np.log(noise.uniform(slots, 2))
    >>> Rayleigh().factors(np.arange(5), 0.001, Noise(np.arange(3, dtype=np.uint64))).shape
    (5, 2, 3)
    """

    role: ClassVar[Role] = "fading"
    """fading: it has mean 1 and takes the place of Rayleigh fading; nobody can know it ahead.
    mean: it moves the mean gains, which the clairvoyant optimum knows.
    traffic: its cross factor is 1 while the link has something to send, and else 0.
    estimate: its cross factor is the error in the cell's knowledge of the cross gain."""

    def factors(self, slots: Counters, slot_s: float, noise: Noise) -> Vector:
        """[slot, 2, link]: on the cross gain and on the own gain, for the numbers ``slots`` [slot]
        of slots that last ``slot_s`` seconds. Slots are asked for in any order, so a slot's factors
        must follow from its number and ``noise`` alone."""
        raise NotImplementedError


class ChannelEntry(Channel):
    """A model as a scenario names it, with what judging a run needs to know of it."""

    type: str
    cell: Name | None = None
    """By default the links of every cell."""
    user: Name | None = None
    """By default the links to every user."""

    @property
    def acts_as(self) -> Role:
        return self.role

    @property
    def lag_s(self) -> float:
        """Of an estimate: how old the gain that the cell knows is."""
        return 0.0

    @property
    def change_s(self) -> float:
        """About how long its factors stay alike; infinite if they stay, or have no memory."""
        return math.inf

    def law(self) -> Law:
        """Of fading: the joint distribution of its two factors."""
        raise NotImplementedError

    def memory(self, lags: Counters, slot_s: float) -> Vector:
        """Of fading: the correlation of a factor with itself, so many slots later."""
        return np.asarray(lags == 0, dtype=float)

    def loaded(self, folder: Path, slot_s: float) -> Self:
        """Checked against the slot, and with its file found from ``folder``."""
        return self
