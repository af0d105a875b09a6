"""The states that a verdict can name."""

from typing import Literal

State = Literal[
    "holding",
    "recovered",
    "inconclusive",
    "converging",
    "below_optimum",
    "oscillating",
    "over_margin",
    "constraint_broken",
    "machine_overloaded",
    "cell_lost",
    "failed",
]
"""From the best to the worst."""
