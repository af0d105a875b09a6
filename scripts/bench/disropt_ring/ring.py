"""The benchmark's problem, in NumPy alone so that both environments can import it.

Six agents on a ring minimise Σ wᵢ(xᵢ − dᵢ)²/2 over 0 ≤ x ≤ 5. Each two neighbours share a budget.
"""

import numpy as np

COUNT = 6
WEIGHTS = np.array([1.0, 2.0, 1.5, 1.0, 2.0, 1.5])
DEMANDS = np.array([2.0, 3.0, 2.5, 1.0, 3.5, 1.5])
HIGH = 5.0
BUDGET = 3.0
PAIRS = [(index, (index + 1) % COUNT) for index in range(COUNT)]
SHARES = np.array([[float(index in pair) for index in range(COUNT)] for pair in PAIRS])
"""[pair, agent]: the constraints are SHARES @ x ≤ BUDGET."""
SLOW_AGENT = 2
TOLERANCE = 0.01


def objective(x: np.ndarray) -> np.ndarray:
    return (x - DEMANDS) ** 2 @ WEIGHTS / 2


def first_settled(path: np.ndarray, optimum: float) -> int | None:
    """The row of ``path`` from which the objective and all budgets stay within the tolerance."""
    good = abs(objective(path) - optimum) <= TOLERANCE * optimum
    good &= (path @ SHARES.T).max(axis=1) <= (1 + TOLERANCE) * BUDGET
    return int(np.flatnonzero(~good).max(initial=-1)) + 1 if good[-1] else None
