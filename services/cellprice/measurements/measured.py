"""What was understood of a file of measurements."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["ms", "dBm", "dB"]
"""A delay, a received power or a path loss."""
MAX_SAMPLES = 200_000
"""So that a series fits in one request to the proxy."""


@dataclass(frozen=True)
class Measured:
    """A series on its own time base. None marks a lost packet."""

    format: str
    column: str
    unit: Kind
    times_ms: list[float]
    values: list[float | None]
    timing: str
    """Where the times come from."""
    skipped: Counter[str] = field(default_factory=Counter)
    """Rows, by cause."""
    notes: list[str] = field(default_factory=list)
    """What had to be assumed."""

    @property
    def valid(self) -> list[float]:
        return [value for value in self.values if value is not None]
