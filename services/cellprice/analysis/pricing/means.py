"""Realised means over a stretch, beside the optimum's."""

import math
from dataclasses import dataclass

import numpy as np

from cellprice.analysis.judge import Stretch
from cellprice.analysis.pricing import realised
from cellprice.analysis.pricing.expected import evaluate, unaliased
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.yardstick import yardstick
from cellprice.machine import Vector
from cellprice.record.series import mean, on_grid
from cellprice.wire.telemetry import SAMPLE_S


@dataclass(frozen=True)
class Means:
    """NaN where the record has nothing."""

    revenue: float
    optimum: float
    load: Vector
    """Per user: interference over margin."""
    load_noise: Vector
    """Per user: the standard deviation that chance gives that, at the optimum."""
    revenue_noise: float
    """The same of ``revenue_ratio``."""

    @property
    def revenue_ratio(self) -> float:
        return self.revenue / self.optimum if self.optimum > 0 else math.nan


def edges_of(stretch: Stretch) -> Vector:
    end_s = max(math.floor(stretch.end_s / SAMPLE_S + 1e-6), 1) * SAMPLE_S
    return np.round([min(on_grid(stretch.start_s), end_s - SAMPLE_S), end_s], 6)


def means_over(history: History, stretch: Stretch, points: int) -> Means:
    record, edges_s = history.record, edges_of(stretch)
    best = yardstick(history, Stretch(*edges_s.tolist()), points)
    revenue = float(realised.revenue(history, edges_s)[0])
    if math.isnan(revenue):  # a record of version 0.1.0
        samples = record.read(record.grid(stretch.start_s, stretch.end_s, points))
        revenue = float(mean(unaliased(history, evaluate(history, samples)).revenue))
    optimum, windows = float(best.weights @ best.revenue), np.ptp(edges_s) / history.window_s
    return Means(
        revenue=revenue,
        optimum=optimum,
        load=realised.loads(history, edges_s)[0],
        load_noise=np.sqrt(best.weights @ best.load_variance / windows),
        revenue_noise=math.sqrt(best.weights @ best.revenue_variance / windows) / (optimum or 1.0),
    )
