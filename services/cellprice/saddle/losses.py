"""Losses f(x, θ). The built-in ones read an observation θ as the features, then the target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cellprice.machine import Vector


@dataclass(frozen=True)
class Loss:
    """Two functions of a decision [size] and an observation: a number, and its gradient [size].

    >>> distance = Loss(lambda x, seen: (x - seen) @ (x - seen), lambda x, seen: 2 * (x - seen))
    >>> distance.gradient(np.zeros(2), np.ones(2))
    array([-2., -2.])
    """

    value: Callable[[Vector, Vector], float]
    gradient: Callable[[Vector, Vector], Vector]


@dataclass(frozen=True)
class RegressionGradient:
    """Of a function of the prediction z·x and the target, which can weigh a whole table at once."""

    of_row: Callable[[Vector, Vector], Vector]
    derivatives: Callable[[Vector, Vector], tuple[Vector, Vector]]
    """The first and the second with respect to each prediction, given predictions and targets."""

    def __call__(self, x: Vector, row: Vector) -> Vector:
        return self.of_row(x, row)


def least_squares() -> Loss:
    """(z·x − y)² / 2, where an observation [size + 1] is the features z and then the target y.

    >>> least_squares().value(np.array([2.0]), np.array([1.0, 5.0]))
    4.5
    """
    return Loss(
        lambda x, row: float(row[:-1] @ x - row[-1]) ** 2 / 2,
        RegressionGradient(
            lambda x, row: (row[:-1] @ x - row[-1]) * row[:-1],
            lambda predictions, targets: (predictions - targets, np.ones(len(targets))),
        ),
    )


def logistic() -> Loss:
    """log(1 + exp(−y z·x)), where an observation [size + 1] is the features z and then a label.
    y is +1 for a positive label and −1 for any other.

    >>> logistic().gradient(np.array([0.0]), np.array([4.0, 1.0]))
    array([-2.])
    """

    def signed(row: Vector) -> Vector:
        return row[:-1] if row[-1] > 0 else -row[:-1]

    def derivatives(predictions: Vector, labels: Vector) -> tuple[Vector, Vector]:
        signs = np.where(labels > 0, 1.0, -1.0)
        wrong = np.exp(-np.logaddexp(0, signs * predictions))
        return -signs * wrong, wrong * (1 - wrong)

    return Loss(
        lambda x, row: float(np.logaddexp(0, -signed(row) @ x)),
        RegressionGradient(
            lambda x, row: -signed(row) * np.exp(-np.logaddexp(0, signed(row) @ x)), derivatives
        ),
    )
