"""Each slot's gains: Rayleigh fading about each link's mean, or what the scenario's models make."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellprice.channels.noise import Noise, noise_of
from cellprice.machine import Vector
from cellprice.radio.means import factors_at, has_traces
from cellprice.radio.network import Indices, Network

_BLOCK_SLOTS = 256
_DEEPEST_FADE = 1e-30
"""A draw of exactly zero would have no reciprocal."""


class _Block(NamedTuple):
    """Arrays start with the slot."""

    gains: Vector
    means: Vector
    busy: Vector
    error: Vector
    believed: Vector
    """The cross gain as the cell would know it, with no lag and no error."""


class Channels:
    """A cell's draws depend only on the seed, its name and the slot's number, so they need no
    checkpoint and are the same whichever process hosts the cell."""

    def __init__(
        self, network: Network, links: Indices, streams: Sequence[tuple[int, str]], slot_s: float
    ) -> None:
        """``streams`` gives the seed and name of each cell among ``links``, in order."""
        self._network = network
        self._links = links
        self._slot_s = slot_s
        cells = network.link_cell[links]
        self._widths = np.diff(np.flatnonzero(np.diff(cells, prepend=-1, append=-1))).tolist()
        self._keys = [_key(seed, name) for seed, name in streams]
        keys = noise_of(streams, self._widths).keys
        self._models = [
            (each.model, own, Noise(keys[own]).apart(each.stream))
            for each in network.channels
            if (own := each.links[links]).any()
        ]
        roles = {model.acts_as for model, _, _ in self._models}
        self._gains_alone = not (roles & {"traffic", "estimate"} or network.known_traces)
        self._usual_fading = np.ones(len(links), dtype=bool)
        self._lags = np.zeros(len(links), dtype=np.int64)
        for model, own, _ in self._models:
            self._usual_fading[own] &= model.acts_as != "fading"
            self._lags[own] += round(model.lag_s / slot_s)
        self._number = -1
        self._recent: dict[int, _Block] = {}

    def draws(self, slot: int) -> Vector:
        """[slot, row, link] for this slot and some that follow, with the rows of ``radio.slot``.
        Gains are multiples of the network's means."""
        row = self._row(slot)
        return self._draws[row:]

    def mean_factors(self, slot: int) -> Vector:
        """[2, link]: the part of the gains that moves the means."""
        row = self._row(slot)
        return self._block.means[row]  # type: ignore[no-any-return]

    def summed_factors(self, slot: int, count: int) -> Vector:
        """[2, link]: ``mean_factors`` over the first ``count`` slots of ``draws(slot)``. An idle
        link counts as having no cross gain."""
        rows = slice(row := self._row(slot), row + count)
        means, busy = self._block.means[rows], self._block.busy[rows]
        cross, own = np.broadcast_arrays(means[:, 0] * busy, means[:, 1])
        return np.stack([cross.sum(axis=0), own.sum(axis=0)])

    def busy(self, slot: int) -> Vector:
        """Per link: 1 if it has something to send, and else 0."""
        row = self._row(slot)
        return self._block.busy[row]  # type: ignore[no-any-return]

    def _row(self, slot: int) -> int:
        number, row = divmod(slot, _BLOCK_SLOTS)
        if number != self._number:
            self._enter(number)
        return row

    def _enter(self, number: int) -> None:
        earlier, self._recent = self._recent, {}

        def block(wanted: int) -> _Block:
            self._recent[wanted] = (
                self._recent.get(wanted) or earlier.get(wanted) or self._draw(wanted)
            )
            return self._recent[wanted]

        self._number, self._block = number, block(number)
        self._draws = self._block.gains
        if self._gains_alone:
            return
        known = np.broadcast_to(self._block.error, self._draws[:, 0].shape).copy()
        for lag in set(self._lags.tolist()):
            slots = np.maximum(_slots_of(number) - lag, 0)
            first, last = slots[0] // _BLOCK_SLOTS, slots[-1] // _BLOCK_SLOTS
            past = np.concatenate([block(each).believed for each in range(first, last + 1)])
            lagged = self._lags == lag
            known[:, lagged] *= past[slots - first * _BLOCK_SLOTS][:, lagged]
        busy = np.broadcast_to(self._block.busy, known.shape)
        self._draws = np.concatenate([self._draws, np.stack([busy, known], axis=1)], axis=1)

    def _draw(self, number: int) -> _Block:
        slots, shape = _slots_of(number), (_BLOCK_SLOTS, 2, len(self._links))
        fading = self._exponentials(number) if self._usual_fading.any() else np.ones(shape)
        parts = {role: np.ones((*shape[:2], 1)) for role in ("mean", "traffic", "estimate")}
        if has_traces(self._network):
            traces = (self._network.cross_traces, self._network.own_traces)
            times_s = slots * self._slot_s
            parts["mean"] = np.stack([factors_at(each, self._links, times_s) for each in traces], 1)
        for model, own, noise in self._models:
            factors, role = model.factors(slots, self._slot_s, noise), model.acts_as
            if role == "fading":
                fading[:, :, own] = factors
            else:
                parts[role] = np.broadcast_to(parts[role], shape).copy()
                parts[role][:, :, own] *= np.maximum(factors, _DEEPEST_FADE * (role != "traffic"))
        gains = np.maximum(fading, _DEEPEST_FADE, out=fading)
        gains *= parts["mean"]
        believed = gains[:, 0]
        if known := self._network.known_traces:
            believed = believed * factors_at(known, self._links, slots * self._slot_s)
        busy, error = parts["traffic"][:, 0], parts["estimate"][:, 0]
        return _Block(gains, parts["mean"], busy, error, believed)

    def _exponentials(self, number: int) -> Vector:
        """Each cell's are those of ``Philox(key, counter=number << 128)``. Making a generator
        costs more than its draws, so one is set to each key in turn."""
        source = np.random.Philox(key=0, counter=number << 128)
        generator, state, draws = np.random.Generator(source), source.state, []
        for key, width in zip(self._keys, self._widths, strict=True):
            state["state"]["key"][:] = key % 2**64, key >> 64
            source.state = state
            draws.append(generator.standard_exponential((_BLOCK_SLOTS, 2, width)))
        return np.concatenate(draws, axis=2)


def _slots_of(block: int) -> np.ndarray:
    return block * _BLOCK_SLOTS + np.arange(_BLOCK_SLOTS, dtype=np.int64)


def _key(seed: int, name: str) -> int:
    return int.from_bytes(hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=16).digest())
