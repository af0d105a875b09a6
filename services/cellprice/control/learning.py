"""What a cell learns of its channels from samples. No distribution is assumed, only that the
cross gain is independent of the own gain."""

from typing import ClassVar

import numpy as np

from cellprice.control.checkpointed import Checkpointed
from cellprice.machine import Vector
from cellprice.radio.response import Usage
from cellprice.radio.tariff import Tariff

BATCH_SLOTS = 10
_MEMORY_BATCHES = 2000
"""An estimate is a plain mean until it is this old, and then forgets at this pace."""
_WATCH_BATCHES = np.array([1.0, 4.0, 16.0, 64.0, 256.0])
"""A large change shows within one batch, and a small one over many."""
_ALARM_SIGMAS = 5.0
_KEPT_SHARE = 0.125
"""Of the span that showed a change, this much of the old estimate is kept."""
_GRID_POINTS = 64
_LEAST_SPREAD = 1e-12
"""Keeps the surprise finite on a channel that does not fade."""
_LEAST_CHANCE = 1e-12
"""A link that transmits less often than this counts as silent."""
_LEAST_COST_SHARE = 1e-30


class Forgetting(Checkpointed):
    """How much weight each new batch gets: little while a gain is steady, much after it changes."""

    saved: ClassVar = {
        "_batches": "_batches",
        "_mean": "_mean",
        "_spread": "_spread",
        "_seen": "_seen",
        "_drift": "_drift",
    }

    def __init__(self, count: int) -> None:
        self._batches = np.zeros(count)
        self._mean = np.zeros(count)
        self._spread = np.zeros(count)
        self._seen = 0
        self._drift = np.zeros((count, len(_WATCH_BATCHES)))

    def weight(self, gains: Vector) -> Vector:
        """For ``gains[count, BATCH_SLOTS]``."""
        # The fourth root of a fading gain is close to normal, so false alarms are rare.
        roots = np.sqrt(np.sqrt(gains))
        mean = roots.sum(axis=1) / BATCH_SLOTS
        scatter = ((roots - mean[:, None]) ** 2).sum(axis=1) / (BATCH_SLOTS - 1) / (mean * mean)
        self._seen = min(self._seen + 1, _MEMORY_BATCHES)
        self._spread += (scatter - self._spread) / self._seen
        if self._seen > 1:
            noise = np.sqrt((self._spread + _LEAST_SPREAD) / BATCH_SLOTS * (1 + 1 / self._batches))
            surprise = (mean / self._mean - 1) / noise
            self._drift += (surprise[:, None] - self._drift) / _WATCH_BATCHES
            alarms = self._drift**2 * (2 * _WATCH_BATCHES - 1) > _ALARM_SIGMAS**2
            if alarms.any():
                kept = np.where(alarms, _KEPT_SHARE * (_WATCH_BATCHES - 1), np.inf).min(axis=1)
                self._batches = np.minimum(self._batches, kept)
                self._drift[alarms.any(axis=1)] = 0.0
        self._batches = np.minimum(self._batches + 1, _MEMORY_BATCHES)
        self._mean += (mean - self._mean) / self._batches
        return 1 / self._batches


class ChannelEstimate(Checkpointed):
    """Each link's mean cross gain, and P(p > 0) and E[1/h; p > 0] on a grid of all allowed prices.

    Every sample says what would have happened at every price, so nothing is learnt anew when the
    price moves. The grid is even in log(price + offset).
    """

    saved: ClassVar = {
        "_top_level": "_top_level",
        "_spacing": "_spacing",
        "_forgetting": "_forgetting",
        "_cross_gain": "_cross_gain",
        "_tables": "_tables",
    }

    def __init__(self, tariff: Tariff) -> None:
        count = tariff.link_count
        self._tariff = tariff
        self._top_level = tariff.level(np.zeros(count))
        self._spacing = np.log1p(tariff.total_max / tariff.offset) / (_GRID_POINTS - 1)
        self._forgetting = Forgetting(2 * count)
        self._cross_gain = np.zeros(count)
        self._tables = np.zeros((2, count, _GRID_POINTS))

    def learn(self, gains: Vector) -> None:
        """``gains[2, link, BATCH_SLOTS]`` holds cross and own gains."""
        cross, own = gains
        count = len(cross)
        weights = self._forgetting.weight(gains.reshape(2 * count, BATCH_SLOTS))
        self._cross_gain += weights[:count] * (cross.sum(axis=1) / BATCH_SLOTS - self._cross_gain)

        # A sample counts at every grid point up to the price that would have silenced it.
        reach = np.log(own * self._top_level[:, None]) / self._spacing[:, None]
        last = np.minimum(np.maximum(reach, 0), _GRID_POINTS - 1).astype(np.intp)
        index = (last + _GRID_POINTS * np.arange(count)[:, None]).ravel()
        shares = (reach > 0) * (weights[count:, None] / BATCH_SLOTS)
        self._tables *= 1 - weights[count:, None]
        for table, values in zip(self._tables, (shares, shares / own), strict=True):
            bins = np.bincount(index, values.ravel(), table.size).reshape(table.shape)
            table[:, ::-1] += bins[:, ::-1].cumsum(axis=1)

    def usage(self, price: Vector) -> Usage:
        level = self._tariff.level(price)
        position = np.log1p(price / self._tariff.offset) / self._spacing
        below = np.minimum(position.astype(np.intp), _GRID_POINTS - 2)
        points = np.stack([below, below + 1])
        chances, costs = self._tables[:, np.arange(len(price)), points]
        levels = self._top_level * np.exp(-self._spacing * points)
        powers = levels * chances - costs
        width = levels[1] - levels[0]
        along = (level - levels[0]) / width
        chance = chances[0] + along * (chances[1] - chances[0])
        cost = costs[0] + along * (costs[1] - costs[0])
        # Mean power decides the margin, so it gets a cubic: its slope in the level is the chance.
        rise = powers[1] - powers[0]
        bend = (1 - along) * (chances[0] * width - rise) - along * (chances[1] * width - rise)
        power = powers[0] + along * (rise + (1 - along) * bend)
        share = np.divide(
            cost, chance * level, out=np.ones_like(cost), where=chance > _LEAST_CHANCE
        )
        return Usage(
            weight=self._cross_gain * np.maximum(chance, 0.0),
            cost_share=np.minimum(np.maximum(share, _LEAST_COST_SHARE), 1.0),
            interference=self._cross_gain * np.maximum(power, 0.0),
        )
