"""A fault in the user's terms, as written in a scenario or sent to the console."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellprice.units import Duration, Name, NonNegative, Number, Positive, Share, StrictModel

NODE_FAULTS = ("kill", "restart", "pause", "clock")

_KEYS: dict[str, tuple[set[str], set[str]]] = {
    # by type: (required keys, optional keys)
    "latency": ({"latency"}, {"jitter", "distribution", "correlation"}),
    "preset": ({"preset"}, set()),
    "ramp": ({"latency", "to", "over"}, set()),
    "trace": (set(), {"file", "column", "unit", "one_way", "series"}),
    "loss": ({"probability"}, {"burst"}),
    "reorder": ({"probability"}, {"latency"}),
    "duplicate": ({"probability"}, set()),
    "partition": (set(), set()),
    "bandwidth": ({"rate_kbps"}, set()),
    "reset": (set(), set()),
    "kill": (set(), set()),
    "restart": (set(), set()),
    "pause": (set(), set()),
    "clock": (set(), {"speed", "drift"}),
}


class DelaySeries(StrictModel):
    """A measured one-way delay, as the record keeps it. Null marks a lost packet."""

    times_ms: list[NonNegative] = Field(min_length=1)
    delays_ms: list[NonNegative | None] = Field(min_length=1)

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        if len(self.times_ms) != len(self.delays_ms) or self.times_ms != sorted(self.times_ms):
            raise ValueError("times_ms must not decrease, and must be as long as delays_ms")
        return self


class Fault(StrictModel):
    """Something that goes wrong with links or stations."""

    type: Literal[
        "latency",
        "preset",
        "ramp",
        "trace",
        "loss",
        "reorder",
        "duplicate",
        "partition",
        "bandwidth",
        "reset",
        "kill",
        "restart",
        "pause",
        "clock",
    ]
    cells: list[Name] | None = Field(default=None, min_length=1)
    """Whom it hits; by default every cell. Faults of a station may also name "mbs"."""
    direction: Literal["up", "down", "both"] = "both"
    """Up is from the cell to the macro station."""
    at: Duration = 0.0
    """Its start, from the start of the run."""
    duration: Duration | None = None
    """By default it lasts until it is cleared."""
    count: Annotated[int, Field(ge=1, le=10**9, strict=True)] | None = None
    """End after this many messages, on each link and in each direction."""
    latency: Duration | None = None
    """One way. For a ramp, where it starts; for reorder, how long a message is held back."""
    jitter: Duration | None = None
    """Uniform, plus or minus; for the other distributions, the standard deviation."""
    distribution: Literal["uniform", "normal", "lognormal", "pareto"] | None = None
    correlation: Annotated[Share, Field(lt=1)] | None = None
    """Between one message's delay and the next."""
    preset: Literal["fibre", "cable", "dsl", "wireless", "satellite"] | None = None
    to: Duration | None = None
    """The latency at which a ramp ends."""
    over: Duration | None = None
    """How long a ramp takes."""
    probability: Share | None = None
    """The share of messages hit."""
    burst: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """Mean number of messages lost in a row; by default losses are independent."""
    rate_kbps: Annotated[Positive, Field(le=1e9)] | None = None
    """The link's capacity in kilobits a second."""
    file: str | None = None
    """A ping log, irtt JSON or table, relative to the scenario file."""
    column: str | None = None
    unit: Literal["s", "ms", "us", "ns"] | None = None
    """The column's unit, where the file does not say."""
    one_way: bool | None = None
    """The file holds one-way delays. By default it holds round trips, and half goes each way."""
    series: DelaySeries | None = None
    """The trace itself; filled in from ``file`` when the scenario is loaded."""
    speed: Annotated[Number, Field(ge=0.001, le=10)] | None = None
    """A clock's rate: 0.5 runs slots at half speed."""
    drift: Annotated[Number, Field(ge=-1, le=1)] | None = None
    """How much a clock's speed changes each second."""

    @model_validator(mode="after")
    def _fits_type(self) -> Self:
        required, optional = _KEYS[self.type]
        allowed = {"type", "cells", "at", "duration"} | required | optional
        if self.type not in NODE_FAULTS:
            allowed |= {"direction", "count"}
        given = {
            key for key, info in Fault.model_fields.items() if self.__dict__[key] != info.default
        }
        if missing := sorted(required - given):
            raise ValueError(f"a {self.type} fault needs {' and '.join(missing)}")
        if extra := sorted(given - allowed):
            raise ValueError(f"{extra[0]} does not apply to a {self.type} fault")
        if self.type == "trace" and not given & {"file", "series"}:
            raise ValueError("a trace fault needs file")
        if self.type == "clock" and not given & optional:
            raise ValueError("a clock fault needs speed or drift")
        if self.duration == 0 or self.over == 0:
            raise ValueError("a fault cannot last for no time")
        return self
