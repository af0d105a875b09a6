"""Losses f(x, θ). The built-in ones read an observation θ as the features, then the target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cellprice.machine import Vector


@dataclass(frozen=True)
class Loss:
    value: Callable[[Vector, Vector], float]
    gradient: Callable[[Vector, Vector], Vector]


@dataclass(frozen=True)
class RegressionLoss(Loss):
    """A function of the prediction z·x and the target, so a whole table can be weighed at once."""

    derivatives: Callable[[Vector, Vector], tuple[Vector, Vector]]
    """The first and the second with respect to each prediction, given predictions and targets."""


def least_squares() -> Loss:
    """(z·x − y)² / 2."""
    return RegressionLoss(
        lambda x, row: float(row[:-1] @ x - row[-1]) ** 2 / 2,
        lambda x, row: (row[:-1] @ x - row[-1]) * row[:-1],
        lambda predictions, targets: (predictions - targets, np.ones(len(targets))),
    )


def logistic() -> Loss:
    """log(1 + exp(−y z·x)), with y = +1 for a positive label and −1 for any other."""

    def signed(row: Vector) -> Vector:
        return row[:-1] if row[-1] > 0 else -row[:-1]

    def derivatives(predictions: Vector, labels: Vector) -> tuple[Vector, Vector]:
        signs = np.where(labels > 0, 1.0, -1.0)
        wrong = np.exp(-np.logaddexp(0, signs * predictions))
        return -signs * wrong, wrong * (1 - wrong)

    return RegressionLoss(
        lambda x, row: float(np.logaddexp(0, -signed(row) @ x)),
        lambda x, row: -signed(row) * np.exp(-np.logaddexp(0, signed(row) @ x)),
        derivatives,
    )
