"""One case against time, simulated or networked, and the paper's measures of it."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from cellprice.analysis.pricing.settling import settled_from
from cellprice.machine import Vector
from cellprice.radio.network import Network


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
        return self.network.sinr_db(self.steady(self.interference))

    def settled_slot(self) -> float | None:
        """By means over seeds, and None unless it holds for the second half. It is meant for an
        ensemble: one seed is too noisy."""
        revenue, load = self.revenue.mean(axis=1), self.load.mean(axis=1)
        since = settled_from(revenue, self.optimum, load, least=(len(load) + 1) // 2)
        return None if since is None else float(self.slots[since])
