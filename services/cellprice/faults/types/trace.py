"""Measured delays, replayed."""

import itertools
import statistics
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cellprice.errors import InputError
from cellprice.faults.attributes import MAX_MS, Amount, Attributes
from cellprice.faults.base import Key, LinkFault
from cellprice.files import locate
from cellprice.units import (
    NonNegative,
    StrictModel,
)

_Ms = Annotated[float, Field(ge=0, le=MAX_MS)]
_MAX_LABEL_LENGTH = 1024


def _check_aligned(times_ms: list[float], delays_ms: list[float | None]) -> None:
    if len(times_ms) != len(delays_ms) or times_ms != sorted(times_ms):
        raise ValueError("times_ms must not decrease, and must be as long as delays_ms")


class TraceSettings(Attributes):
    type = "trace"
    extensions = ("lost",)

    times_ms: list[_Ms] = Field(min_length=1, fail_fast=True)
    delays_ms: list[_Ms | None] = Field(min_length=1, fail_fast=True)
    offset_ms: Amount = 0
    lost: Literal["packets", "messages"] = "messages"

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        _check_aligned(self.times_ms, self.delays_ms)
        return self

    @cached_property
    def period_ms(self) -> float:
        """The last sample lasts as long as a typical one, and then the series starts again."""
        gaps = [b - a for a, b in itertools.pairwise(self.times_ms) if b > a]
        return self.times_ms[-1] - self.times_ms[0] + (statistics.median(gaps) if gaps else 1.0)

    @cached_property
    def measured_ms(self) -> list[float]:
        return [delay for delay in self.delays_ms if delay is not None]

    def brief(self) -> dict[str, Any]:
        return {"samples": len(self.times_ms), "offset_ms": self.offset_ms}


class DelaySeries(StrictModel):
    """A measured one-way delay, as the record keeps it. Null marks a lost packet."""

    times_ms: list[NonNegative] = Field(min_length=1)
    delays_ms: list[NonNegative | None] = Field(min_length=1)

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        _check_aligned(self.times_ms, self.delays_ms)
        return self


class Trace(LinkFault):
    """A file's delays, in a loop."""

    bulky = frozenset({"series"})

    type: Literal["trace"]
    file: Annotated[str | None, Key(example="ping.txt", is_value=True)] = None
    """A log of ping, fping or irtt, or a table, relative to the scenario file."""
    column: str | None = None
    """A table's column."""
    unit: Literal["s", "ms", "us", "ns"] | None = None
    """The column's unit, where the file does not say: s, ms, us or ns."""
    select: str | None = None
    """One of the file's hosts, handsets or sheets: VALUE or COLUMN=VALUE."""
    one_way: bool | None = None
    """The file holds one-way delays. By default it holds round trips, and half goes each way."""
    lost: Literal["packets", "messages"] | None = None
    """What is lost while a lost probe holds: packets, the default, or whole messages."""
    series: DelaySeries | None = None
    """The trace itself; filled in from ``file`` when the scenario is loaded."""

    @model_validator(mode="after")
    def _has_delays(self) -> Self:
        if self.file is None and self.series is None:
            raise ValueError("a trace fault needs file")
        return self

    def toxic(self, elapsed_ms: float) -> Attributes:
        series = self.series or DelaySeries(times_ms=[0.0], delays_ms=[0.0])  # not yet loaded
        return TraceSettings(
            **series.model_dump(), offset_ms=elapsed_ms, lost=self.lost or "packets"
        )

    def files(self) -> list[str]:
        return [self.file] if self.file else []

    def loaded(self, folder: Path) -> Self:
        if self.file is None or self.series is not None:
            return self
        # The readers stay out of every service's start-up.
        from cellprice.measurements.measured import DELAY
        from cellprice.measurements.traces import read_trace

        measured = read_trace(locate(self.file, folder), self.column, self.unit, DELAY, self.select)
        if measured.unit != "ms":
            raise InputError(f"{self.file}: {measured.column} is not a delay")
        if self.one_way and measured.format != "table":
            raise InputError(f"{self.file}: {measured.format} gives round trips; remove one_way")
        share = 1.0 if self.one_way else 0.5
        delays = [None if value is None else round(value * share, 6) for value in measured.values]
        series = DelaySeries(times_ms=measured.times_ms, delays_ms=delays)
        return self.model_copy(update={"series": series})

    def check_received(self) -> None:
        if self.series is None:
            raise InputError(
                "the console reads no file: send the trace as series, or use `cellprice fault add`"
            )
        for label in filter(None, (self.file, self.column, self.select)):
            if len(label) > _MAX_LABEL_LENGTH or not label.isprintable():
                raise InputError(
                    f"file, column and select: at most {_MAX_LABEL_LENGTH} printable characters"
                )

    @classmethod
    def remark(cls, keys: Mapping[str, Any]) -> str | None:
        if keys.get("one_way"):
            return None
        return "A delay trace holds round trips: half of each is applied in each direction."
