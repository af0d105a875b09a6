"""Expectations over fading and over moving mean gains. For evaluation only, never control."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import exp1

from cellprice.channels.law import Law
from cellprice.machine import Vector
from cellprice.radio.means import MeanGains, gains_at, means_move, traces_of
from cellprice.radio.moments import may_alias, typical_moments
from cellprice.radio.network import Network
from cellprice.radio.response import Usage

Laws = tuple[tuple[NDArray[np.bool_], Law], ...]
"""The links whose fading is not the usual, with its distribution."""

_TIMES = 4096
_MOST_MODELLED = 500_000
"""Of times and links together, where models and not traces move the means."""
_USUAL_WINDOW_S = 600.0
_GROUPS = 32
_DEEPEST = 500.0
"""exp(−u) underflows not far beyond this, and such a link is silent anyway."""


def laws_of(network: Network) -> Laws:
    fading = (each for each in network.channels if each.model.acts_as == "fading")
    return tuple((each.links, each.model.law()) for each in fading)


@dataclass(frozen=True)
class Averages:
    """Each link's mean gains as a mixture: one part if they stay, and up to 32 if they move."""

    cross_gain: Vector
    """[..., link, part]: the mean cross gain times the part's share of the time."""
    own_gain: Vector
    """[..., link, part]."""
    laws: Laws = ()

    @classmethod
    def of(
        cls,
        network: Network,
        window_s: tuple[float, float] | None = None,
        gains: MeanGains | None = None,
    ) -> "Averages":
        """Moving means are sampled evenly over ``window_s``, by default over the longest trace or
        else ten minutes. A cell that is not active has no cross gain."""
        active, laws = network.active[network.link_cell, None], laws_of(network)
        if not means_move(network):
            return cls(network.cross_gain[:, None] * active, network.own_gain[:, None], laws)
        periods_s = [each.period_s for each in traces_of(network)]
        start_s, end_s = window_s or (0.0, max(periods_s, default=_USUAL_WINDOW_S))
        times = min(_TIMES, _MOST_MODELLED // len(active) + 1) if network.channels else _TIMES
        times_s = start_s + (np.arange(times) + 0.5) / times * (end_s - start_s)
        gains, step_s = gains or partial(gains_at, network), (end_s - start_s) / times
        if may_alias(network, step_s):
            times_s = typical_moments(network, gains, times_s, (start_s, end_s), step_s)
        cross, own = gains(times_s)
        if (own == network.own_gain).all():
            return cls(cross.mean(axis=0)[:, None] * active, network.own_gain[:, None], laws)
        # Samples of nearly equal own gain are merged, which keeps the solver quick.
        log_own = np.log(own)
        span = np.maximum(np.ptp(log_own, axis=0), 1e-9)
        group = np.rint((log_own - log_own.min(axis=0)) / span * (_GROUPS - 1)).astype(np.intp)
        links = own.shape[1]
        index = (group + _GROUPS * np.arange(links)).ravel()
        weight, moment = (
            np.bincount(index, values.ravel(), links * _GROUPS).reshape(links, _GROUPS)
            for values in (cross, cross * log_own)
        )
        centre = np.where(weight > 0, moment / np.where(weight > 0, weight, 1), log_own[0, :, None])
        return cls(weight / len(times_s) * active, np.exp(centre), laws)

    def interference(self, level: Vector) -> Vector:
        """[..., link]: E[g·p]."""
        return self.usage(level).interference

    def usage(self, level: Vector) -> Usage:
        weight, cost = ((self.cross_gain * each).sum(axis=-1) for each in self._tails(level))
        share = np.divide(cost, weight, out=np.ones_like(cost), where=cost > 0)
        return Usage(weight, share, level * np.maximum(weight - cost, 0.0))

    def _tails(self, level: Vector) -> tuple[Vector, Vector]:
        """As ``Law.tails``. For exponential gains they are exp(−u) and u·E1(u)."""
        depth = np.minimum(1 / (level[..., None] * self.own_gain), _DEEPEST)
        if self.laws and self.laws[-1][0].all():  # one law for every link spares E1, which is slow
            return self.laws[-1][1].tails(depth)
        weight, cost = np.exp(-depth), depth * exp1(depth)
        for links, law in self.laws:
            weight[..., links, :], cost[..., links, :] = law.tails(depth[..., links, :])
        return weight, cost
