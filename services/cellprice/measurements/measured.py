"""What is wanted of a file of measurements, and what was understood of it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from cellprice.measurements.selection import Selection

Kind = Literal["ms", "dBm", "dB"]
"""A delay, a received power or a path loss."""
MAX_SAMPLES = 1_200_000
"""Also the most lines of a trace. A day at 10 Hz has 864,000."""
DELAY = r"delay|latency|rtt(?!ime|ype)|round.?trip|(^|\.)ping(avg)?($|[ _(\[])"
LOOSE_DELAY = r"(resp(onse)?|reply).?time|[ _]ping($|[ _(\[])|^owd"
"""Names that count where no column has a plain one."""
GAIN = r"^((ss|nr|lte)[ _-]?)?rsrp|path.?loss"


@dataclass(frozen=True)
class Wanted:
    column: str | None = None
    unit: str | None = None
    pattern: str = f"{DELAY}|{GAIN}"
    """Finds the column where none is named."""
    selection: Selection = field(default_factory=Selection)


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

    @property
    def lost(self) -> int:
        return self.values.count(None)

    def describe(self) -> str:
        """What was assumed, in a few lines."""
        what = f"column {self.column}" if self.format == "table" else self.column
        lines = [
            f"{self.format}, {what} in {self.unit}, "
            f"{len(self.values) - self.lost} samples ({self.lost} lost)",
            f"time: {self.times_ms[-1] / 1e3:g} s, {self.timing}",
            *(f"skipped {count}: {cause}" for cause, count in self.skipped.items()),
            *(f"note: {note}" for note in self.notes),
        ]
        return "\n  ".join(lines)
