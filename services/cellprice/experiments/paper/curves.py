"""One case against time, simulated or networked, and the paper's measures of it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import stdtrit

from cellprice.analysis.steady import SETTLED_WITHIN
from cellprice.machine import Vector
from cellprice.radio.network import Network


class Estimate(NamedTuple):
    mean: float
    error: float
    """Half the width of the 95% interval; NaN for one seed."""

    def text(self, spec: str, unit: str = "") -> str:
        spread = f" ± {self.error:{spec.lstrip('+')}}" if math.isfinite(self.error) else ""
        return f"{self.mean:z{spec}}{spread}{unit}"


def estimate(by_seed: Vector) -> Estimate:
    return Estimate(float(by_seed.mean()), float(half_width(by_seed)))


def half_width(values: Vector) -> Vector:
    """Of the 95% interval for the mean of ``values[..., seed]``."""
    seeds = values.shape[-1]
    if seeds < 2:
        return np.full(values.shape[:-1], np.nan)
    return np.asarray(stdtrit(seeds - 1, 0.975) * values.std(-1, ddof=1) / math.sqrt(seeds))


@dataclass(frozen=True)
class Curves:
    """Expected values of the prices in force. A networked run is one seed."""

    network: Network
    optimum: float
    slots: Vector
    """[time]"""
    revenue: Vector
    """[time, seed]"""
    interference: Vector
    """[time, seed, user]"""

    @property
    def load(self) -> Vector:
        """[time, seed, user]: interference over margin."""
        return self.interference / self.network.margin

    def average(self, values: Vector) -> Vector:
        """The mean of ``values[time, ...]`` from the first sample to each."""
        sums = cumulative_trapezoid(values, self.slots, axis=0)
        return np.concatenate([values[:1], (sums.T / (self.slots[1:] - self.slots[0])).T])

    def steady(self, values: Vector) -> Vector:
        """The mean of ``values[time, ...]`` over the second half."""
        return np.asarray(values[self.slots >= self.slots[-1] / 2].mean(axis=0))

    def suboptimality(self) -> Vector:
        """[time, seed]: (1/t)·Σ (optimum − revenue), in percent of the optimum."""
        return self.average(100 * (1 - self.revenue / self.optimum))

    def violation(self) -> Vector:
        """[time, seed]: (1/t)·[Σ (interference − margin)]₊, in percent of the margin, as a mean
        over users."""
        return np.asarray(np.maximum(self.average(100 * (self.load - 1)), 0).mean(axis=-1))

    def shortfall(self) -> Vector:
        """[seed]: steady revenue below the optimum, in percent of it."""
        return 100 * (1 - self.steady(self.revenue) / self.optimum)

    def sinr_db(self) -> Vector:
        """[seed, user]: mean signal over noise plus steady interference."""
        network = self.network
        return 10 * np.log10(network.signal / (network.noise + self.steady(self.interference)))

    def settled_slot(self) -> float | None:
        """From when the means over seeds of revenue and of each user's interference stay within
        10% of the optimum and the margin. None unless that covers the second half, since a shorter
        stay may be a swing passing through. Meant for an ensemble: one seed is too noisy."""
        met = self.revenue.mean(axis=1) >= (1 - SETTLED_WITHIN) * self.optimum
        met &= (self.load.mean(axis=1) <= 1 + SETTLED_WITHIN).all(axis=-1)
        since = np.flatnonzero(~met).max(initial=-1) + 1
        return float(self.slots[since]) if since <= len(met) // 2 else None
