"""What a gain is likely to be in the next slot, and whether its mean is moving."""

from typing import ClassVar

import numpy as np

from cellprice.control.base import Flags
from cellprice.control.checkpointed import Checkpointed
from cellprice.control.learning import BATCH_SLOTS
from cellprice.machine import Vector

_MEMORY_SLOTS = np.array([[1.0], [8.0], [60.0], [400.0]])
"""From fading that the last sample predicts to a mean that stands still."""
_JUDGED_SLOTS = 500
"""The errors of this many slots decide which memory is used."""


class Forecast(Checkpointed):
    """Running means with several memories, of which each link uses the best predictor.

    They average the gain's square root, so that neither peaks nor deep fades rule the errors.
    """

    saved: ClassVar = {
        "slots": "slots",
        "means": "_means",
        "squares": "_squares",
        "next": "next",
        "errors": "_errors",
        "best": "_best",
    }

    def __init__(self, count: int) -> None:
        self.slots = 0
        self._means, self._squares, self._errors = np.zeros((3, len(_MEMORY_SLOTS), count))
        self.next = np.zeros(count)
        self._best = np.arange(count)
        """Per link: the flat index of its mean."""

    def learn(self, gain: Vector) -> None:
        """m ← m + (√gain − m) / min(memory, slots so far), for each memory."""
        self.slots += 1
        error = np.sqrt(gain) - self._means
        if self.slots > 1:
            self._squares += error * error
        self._means += error / np.minimum(_MEMORY_SLOTS, self.slots)
        self.next = np.square(self._means.take(self._best))

    def choose(self) -> None:
        """Once a batch: take the memory with the least mean of (√gain − m)² / slowest m²."""
        errors = self._squares / (BATCH_SLOTS * self.mean())
        self._errors += (errors - self._errors) * BATCH_SLOTS / min(self.slots, _JUDGED_SLOTS)
        self._squares.fill(0.0)
        count = len(self._best)
        self._best = self._errors.argmin(axis=0) * count + np.arange(count)

    def mean(self) -> Vector:
        """With the longest memory."""
        return np.square(self._means[-1])  # type: ignore[no-any-return]

    def recent(self) -> Vector:
        """With the longest memory but one."""
        return np.square(self._means[-2])  # type: ignore[no-any-return]

    def drifts(self) -> Flags:
        """Whether a middling memory is best. The longest wins where the mean stands still, and
        the shortest where fades last many slots."""
        memory = self._best // len(self._best)
        return (memory > 0) & (memory < len(_MEMORY_SLOTS) - 1)

    def spread(self) -> Vector:
        """About the gain's standard deviation."""
        return 2 * self.mean() * np.sqrt(self._errors[-1])  # type: ignore[no-any-return]
