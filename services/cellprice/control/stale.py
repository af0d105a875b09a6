"""The paper's own asynchrony: a step uses the values of an earlier slot."""

from typing import ClassVar

import numpy as np

from cellprice.channels.noise import Noise
from cellprice.control.base import Settings
from cellprice.control.checkpointed import Checkpointed
from cellprice.machine import Vector


class Past(Checkpointed):
    """The values of the last τ slots. Until there are that many, the oldest stands for the rest."""

    saved: ClassVar = {"values": "_values", "slots": "_slots"}

    def __init__(self, settings: Settings, fields: int, entries: int) -> None:
        self._values = np.zeros((settings.stale_slots + 1, fields, entries))
        self._slots = 0
        self._random = settings.staleness == "random"

    def swap(self, now: list[Vector], seeds: Vector) -> Vector:
        """Keep this slot's values, and give [field, entry] of an earlier one.

        A controller has no random numbers, so a random age comes from the bits of each entry's
        ``seeds`` and the count of slots. That makes it replay, and the same under any hosting.
        """
        kept, _, entries = self._values.shape
        self._values[self._slots % kept] = now
        ages = np.full(entries, kept - 1)
        if self._random:
            draws = Noise(seeds.view(np.uint64)).uniform(np.array([self._slots]))
            ages = (draws[0, 0] * kept).astype(int)
        slots = np.maximum(self._slots - ages, 0)
        self._slots += 1
        return np.asarray(self._values[slots % kept, :, np.arange(entries)].T)
