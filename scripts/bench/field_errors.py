"""How far the central solutions of ``field`` lie from the true wave, as in docs/agents.md.

Usage: python scripts/bench/field_errors.py
"""

import numpy as np

from cellprice.machine import Vector
from cellprice.saddle.field import field
from cellprice.saddle.optimum import Expectation

DRAWS = 200


def rms_errors(draw: int) -> Vector:
    """With proximity, alone, and with consensus."""
    central = Expectation(field(draw))
    solutions = np.array([central.optimum(), central.alone(), central.consensus()])
    return np.sqrt(np.mean((solutions - list(central.problem.truth.values())) ** 2, axis=1))


def main() -> None:
    errors = np.array([rms_errors(draw) for draw in range(DRAWS)])
    rows = {"The built-in readings": errors[0], f"Mean of {DRAWS} draws": errors.mean(axis=0)}
    print("| RMS error | Proximity | Alone | Consensus |\n|---|---|---|---|")
    for label, row in rows.items():
        print(f"| {label} | {' | '.join(f'{each:.2f}' for each in row)} |")
    alone, consensus = (errors[:, :1] < errors[:, 1:]).sum(axis=0)
    print(f"Proximity beats going alone in {alone} draws, and consensus in {consensus}.")


if __name__ == "__main__":
    main()
