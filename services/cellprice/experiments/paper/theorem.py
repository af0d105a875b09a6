"""Theorem 1, measured: how summed sub-optimality and violation grow with T when ε = 1/√T.

Four agents on a path minimise Σ E(xᵢ − θᵢ)²/2 with xᵢ − xᵢ₊₁ ≤ γ. The means of θ fall by more than
γ from one to the next, so every constraint binds and the optimum is a line through their mean.
"""

from typing import Any

import numpy as np

from cellprice.machine import Vector
from cellprice.report import style
from cellprice.report.layout import Section, Table

_MEANS = np.array([3.0, 2.0, 1.0, 0.0])
_TOLERANCE = 0.5
_OPTIMUM = _MEANS.mean() + _TOLERANCE * (_MEANS - _MEANS.mean())
_BOX = 5.0
_REGULARIZER = 1.0
_SEEDS = 16
_DELAY_BOUNDS = (0, 2, 5, 10)
_BOUNDS = {"suboptimality": 0.5, "violation": 0.75}


def summed_errors(steps: int) -> dict[str, Vector]:
    """The theorem's two sums for each delay bound, as means over seeds."""
    generator = np.random.default_rng(steps)
    step, depth = steps**-0.5, max(_DELAY_BOUNDS) + 1
    shape = (len(_DELAY_BOUNDS), _SEEDS, len(_MEANS))
    bounds = np.reshape(_DELAY_BOUNDS, (-1, 1, 1))
    places = np.arange(np.prod(shape)).reshape(shape)
    x, known = np.full(shape, -_BOX), np.zeros(shape, dtype=int)
    past = np.zeros((2, depth, x.size))
    multiplier, violation = np.zeros((2, *shape[:2], len(_MEANS) - 1))
    cost = np.zeros(shape)
    for now in range(steps):
        past[0, now % depth] = x.ravel()
        past[1, now % depth] = (_MEANS + generator.standard_normal(shape)).ravel()
        delay = (generator.random(shape) * (bounds + 1)).astype(int)
        known = np.maximum(known, now - delay)  # only the newest copy is kept
        stale, seen = past[:, known % depth, places]
        gradient = stale - seen
        gradient[..., :-1] += multiplier
        gradient[..., 1:] -= multiplier
        slack = stale[..., :-1] - stale[..., 1:] - _TOLERANCE
        cost += (x - _MEANS) ** 2
        violation += slack
        x = (x - step * gradient).clip(-_BOX, _BOX)
        multiplier = np.maximum((1 - step**2 * _REGULARIZER) * multiplier + step * slack, 0)
    excess = (cost - steps * (_OPTIMUM - _MEANS) ** 2) / 2
    return {
        "suboptimality": excess.sum(-1).mean(-1),
        "violation": np.maximum(violation, 0).sum(-1).mean(-1),
    }


def theorem_sections(quick: bool) -> tuple[list[Section], dict[str, Any]]:
    """The report's section and its figures. ``quick`` stops at T = 1e4."""
    horizons = np.logspace(2, 4 if quick else 5, 5 if quick else 7).round().astype(int)
    runs = [summed_errors(int(steps)) for steps in horizons]
    results: dict[str, Any] = {"steps": horizons.tolist(), "delay_bounds": list(_DELAY_BOUNDS)}
    figures, rows = [], []
    for name, bound in _BOUNDS.items():
        sums = np.array([run[name] for run in runs])
        exponents = np.polyfit(np.log(horizons), np.log(abs(sums)), 1)[0].tolist()
        results[name] = {"bound": bound, "exponents": exponents, "sums": sums.T.tolist()}
        lines = [
            style.line(
                f"delay ≤ {delay}", horizons, abs(sums[:, index]), style.colour(index), markers=True
            )
            for index, delay in enumerate(_DELAY_BOUNDS)
        ]
        guide = 2 * abs(sums[0]).max() * (horizons / horizons[0]) ** bound
        lines.append(style.reference(f"slope {bound:g}", horizons, guide))
        words = name.replace("suboptimality", "sub-optimality")
        chart = style.figure(
            f"Summed {words}", lines, "Steps T", "Size of the sum", log_x=True, log_y=True
        )
        figures.append(chart)
        rows += [
            [words, delay, round(exponents[index], 3), bound, float(sums[-1, index])]
            for index, delay in enumerate(_DELAY_BOUNDS)
        ]
    text = (
        "Simulated, on a convex problem: four agents on a path start from a corner of their box, "
        f"with quadratic losses, random delays, ε = 1/√T and {_SEEDS} seeds. Each exponent is a "
        "least-squares slope on log axes, fitted to the sum's absolute value. The dashed lines "
        "have the theorem's slopes; their height means nothing."
    )
    table = Table(["Sum", "Delay bound", "Fitted exponent", "Bound", "At the largest T"], rows)
    return [Section("Theorem 1", text, figures, table)], results
