"""Random numbers that are a function of a link and a counter, so they need no checkpoint."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cellprice.machine import Vector

Counters = NDArray[np.int64]
Words = NDArray[np.uint64]

_HALF = np.uint64(32)


@dataclass(frozen=True)
class Noise:
    """The same counter always gives a link the same numbers, and different ones are independent.
    A counter is any whole number, such as a slot's. ``Channel`` has an example."""

    keys: Words
    """Per link."""

    @property
    def links(self) -> int:
        """How many links it draws for."""
        return len(self.keys)

    def uniform(self, counters: Counters, count: int = 1) -> Vector:
        """[counter, count, link], between 0 and 1."""
        return _unit(self._words(counters, count) >> _HALF)

    def normal(self, counters: Counters, count: int = 1) -> Vector:
        """[counter, count, link], standard normal."""
        words = self._words(counters, count)
        radius = np.sqrt(-2 * np.log(_unit(words >> _HALF)))
        return np.asarray(radius * np.cos(2 * np.pi * _unit(words << _HALF >> _HALF)))

    def uniform_each(self, counters: Counters) -> Vector:
        """[..., link], where each link has counters of its own."""
        return _unit(_mix(_mix(counters.astype(np.uint64)) ^ self.keys) >> _HALF)

    def apart(self, name: str) -> "Noise":
        """Other numbers for the same links."""
        return Noise(_mix(self.keys ^ _word_of(name)))

    def _words(self, counters: Counters, count: int) -> Words:
        parts = _mix(np.asarray(counters).astype(np.uint64))[:, None] + np.arange(count, dtype="u8")
        return _mix(_mix(parts)[:, :, None] ^ self.keys)


def noise_of(streams: Sequence[tuple[int, str]], widths: Sequence[int]) -> Noise:
    """For the links of cells with these seeds and names, and so many links each."""
    cells = np.array([_word_of(f"{seed}/{name}") for seed, name in streams], dtype=np.uint64)
    places = np.concatenate([np.arange(width, dtype=np.uint64) for width in widths])
    return Noise(_mix(np.repeat(cells, widths) + places))


def _word_of(text: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()))


def _mix(words: Words) -> Words:
    """The output function of SplitMix64: each bit of a word changes about half of the result's."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words ^= words >> np.uint64(30)
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> np.uint64(27)
    words *= np.uint64(0x94D049BB133111EB)
    words ^= words >> np.uint64(31)
    return words


def _unit(half_words: Words) -> Vector:
    """Signed numbers are quicker to convert."""
    return (half_words.view(np.int64).astype(np.float64) + 0.5) / 2.0**32
