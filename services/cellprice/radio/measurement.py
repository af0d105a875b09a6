"""What users report of the interference that they receive."""

from collections.abc import Sequence

import numpy as np

from cellprice.channels.noise import noise_of
from cellprice.machine import Vector
from cellprice.radio.network import Measuring

_BLOCK_PERIODS = 64
_FINEST_STEP_DB = 1e-9


class Meters:
    """Those of all users, once for each seed. An error depends only on the seed, the user's name
    and the period's number, so it needs no checkpoint."""

    def __init__(self, measuring: Measuring, users: Sequence[str], seeds: Sequence[int]) -> None:
        streams = [(seed, user) for seed in seeds for user in users]
        self._noise = noise_of(streams, [1] * len(streams)).apart("measurement")
        self._measuring = measuring
        self._block = -1

    def read(self, period: int, caused: Vector) -> Vector:
        """Per user, from Σ g·p over the period's slots. In decibels it is the mean plus the bias
        and a normal error, rounded to a step. Silence reads 0."""
        measuring, (block, row) = self._measuring, divmod(period, _BLOCK_PERIODS)
        if block != self._block:
            errors = self._noise.normal(block * _BLOCK_PERIODS + np.arange(_BLOCK_PERIODS))[:, 0]
            errors_db = measuring.bias_db + measuring.error_db * errors
            self._block, self._factors = block, 10 ** (errors_db / 10) / measuring.every_slots
        read: Vector = caused * self._factors[row]
        if measuring.step_db >= _FINEST_STEP_DB:
            heard, steps_a_decade = read > 0, 10 / measuring.step_db
            read[heard] = 10 ** (np.rint(np.log10(read[heard]) * steps_a_decade) / steps_a_decade)
        return read
