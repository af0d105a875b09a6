"""The scenario file's tables and keys."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from cellprice.channels.registry import AnyChannel
from cellprice.control.methods import METHODS_HELP
from cellprice.faults.registry import AnyFault
from cellprice.service.open_files import MAX_CONNECTIONS_A_WAY
from cellprice.units import (
    Decibels,
    Duration,
    Magnitude,
    Name,
    NonNegative,
    Number,
    Slower,
    StrictModel,
)

MAX_CELLS = 5000
MAX_USERS = 1000
MAX_LINKS = 100_000
CONNECTIONS = 16
NOISE_DBM = -174 + 9 + 10 * math.log10(180e3)
MACRO_DBM = 46 - 10 * math.log10(50)  # 10 MHz holds 50 subchannels
_MOST_STREET_LINKS = 5000

Connections = Annotated[int, Field(ge=1, le=MAX_CONNECTIONS_A_WAY, strict=True)]

Place = Annotated[
    list[Number],
    Field(
        min_length=2, max_length=2, description="East and north of the macro station, for the map."
    ),
]


class Control(StrictModel):
    """The pricing method."""

    method: str = Field(default="assp", description=METHODS_HELP)
    step: Magnitude = 0.01
    """The paper's epsilon, for assp, sync and dual."""
    regularizer: NonNegative = 1e-5
    """The paper's delta, for the same."""
    initial_price: Annotated[NonNegative, Field(le=1e30)] | None = None
    """Every link's price before projection; by default total_min."""
    options: dict[str, Number] = Field(default_factory=dict)
    """Settings for a method of your own."""
    stale_slots: Annotated[int, Field(ge=0, le=10_000, strict=True)] = 0
    """The paper's tau: assp steps with a price and samples that are this many slots old."""
    staleness: Literal["fixed", "random"] = "fixed"
    """With random, each step's age is drawn evenly from 0 to stale_slots."""
    guard_rule: Literal[1, 2] = 2
    """For guard and equal. 1 is the less safe rule of version 0.2.0, and of its records."""


class Pricing(StrictModel):
    """The constants of the power rule, and the limits on each cell's total price."""

    bandwidth: Magnitude = 1.0
    """W in the power rule."""
    power_cost: Magnitude
    """What a cell pays for a unit of power, besides the price of its interference."""
    total_min: NonNegative
    """The least that one cell's prices may add up to."""
    total_max: Magnitude
    """The most that one cell's prices may add up to."""
    noise_db: Decibels = 0.0
    """Noise power at a macro user, for SINR."""


class User(StrictModel):
    """A macro user."""

    name: Name
    margin_db: Decibels
    """The mean interference it tolerates."""
    signal_db: Decibels = 30.45
    """Mean received macro signal, for SINR."""
    place_km: Place | None = None


class GainSeries(StrictModel):
    """A measured slow variation, which any number of links can follow."""

    name: Name
    file: str | None = None
    """A table of RSRP or path loss, relative to the scenario file."""
    column: str | None = None
    unit: Literal["dBm", "dB"] | None = None
    """dBm for a received power and dB for a path loss, where the column's name does not say."""
    select: str | None = None
    """One of the file's handsets or sheets: VALUE or COLUMN=VALUE."""
    times_s: list[NonNegative] = Field(default_factory=list)
    factors: list[Magnitude] = Field(default_factory=list)
    """On the mean gain; filled in from ``file``, with times_s, when the scenario is loaded."""
    mean_gain: Magnitude | None = None
    """Filled in from a file of path losses, if a link takes its level from it."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.file is None and not self.factors:
            raise ValueError("a trace needs file")
        if len(self.times_s) != len(self.factors) or self.times_s != sorted(self.times_s):
            raise ValueError("times_s must not decrease, and must be as long as factors")
        return self


class Streets(StrictModel):
    """A grid of streets, with cells s1, s2, ... on them and users m1, m2, ... who move."""

    cells: Annotated[int, Field(ge=1, strict=True)] = 8
    users: Annotated[int, Field(ge=1, strict=True)] = 4
    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = 1
    speed_mps: Annotated[Number, Field(ge=0, le=100)] | None = None
    """By default, users drive and walk by turns."""

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if self.cells * self.users > _MOST_STREET_LINKS:
            raise ValueError(f"cells times users must be at most {_MOST_STREET_LINKS}")
        return self


class Gains(StrictModel):
    """A table of mean gains by time, transmitter and receiver, which links follow."""

    file: str | None = None
    """Relative to the scenario file."""
    select: str | None = None
    """One of the file's sheets, or some rows: COLUMN=VALUE."""
    streets: Streets | None = None
    """Draw the table, in place of a file."""
    macro_dbm: Annotated[Number, Field(ge=-100, le=100)] = round(MACRO_DBM, 4)
    """The macro station's power on a subchannel."""
    noise_dbm: Annotated[Number, Field(ge=-200, le=100)] = round(NOISE_DBM, 4)
    """The noise on a subchannel."""
    packed: str | None = None
    """The table; filled in when the scenario is loaded."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.streets is None):
            raise ValueError("give either file or streets")
        return self


class RadioLink(StrictModel):
    """A cell's use of one macro user's subchannel. Gains are linear means. One that is left out
    comes from the table of gains, or from the link's trace of path loss."""

    user: Name
    cross_gain: Magnitude | None = None
    """From the cell to the macro user."""
    own_gain: Magnitude | None = None
    """From the cell to its own user."""
    cross_trace: Name | None = None
    """The trace that cross_gain follows."""
    own_trace: Name | None = None
    """The trace that own_gain follows."""
    trace_offset: Duration = 0.0
    """Where in its traces this link starts."""


class Cell(StrictModel):
    """A small cell."""

    name: Name
    mu: Magnitude = 1.0
    nu: Magnitude = 1.0
    active: Annotated[bool, Field(strict=True)] = True
    """False for a cell that joins later."""
    place_km: Place | None = None
    links: list[RadioLink] = Field(min_length=1)


class Event(StrictModel):
    """A change in the network during the run."""

    type: Literal["margin", "gain", "join", "leave"]
    at: Duration = 0.0
    user: Name | None = None
    """For margin and gain; by default every user."""
    cell: Name | None = None
    """For gain, join and leave."""
    margin_db: Decibels | None = None
    cross_gain: Magnitude | None = None
    own_gain: Magnitude | None = None

    def describe(self) -> str:
        if self.type == "margin":
            return f"margin {self.margin_db:g} dB" + (f" for {self.user}" if self.user else "")
        if self.type == "gain":
            return "new gain" + "".join(f" {each}" for each in (self.cell, self.user) if each)
        return f"{self.cell} {self.type}s"


class Outage(StrictModel):
    """When a macro user counts as harmed."""

    window_slots: Annotated[int, Field(ge=1, le=10**9, strict=True)] = 1000
    """Interference is averaged over windows of this length."""
    threshold: Annotated[Number, Field(ge=1, le=1e6)] = 1.25
    """A window is in outage above this many times the margin."""


class Measurement(StrictModel):
    """Users measure their total interference for the macro station."""

    every: Duration = 0.02
    """A measurement is the mean over this long: a whole number of slots."""
    delay: Duration = 0.01
    """From the end of that time until the macro station has it."""
    error_db: Annotated[Number, Field(ge=0, le=30)] = 1.0
    """The standard deviation of its error."""
    bias_db: Annotated[Number, Field(ge=-30, le=30)] = 0.0
    """Users read this much too high."""
    step_db: Annotated[Number, Field(ge=0, le=30)] = 1.0
    """It is rounded to a multiple of this; 0 leaves it as it is."""


class Scenario(StrictModel):
    """A network, its method and what happens to it."""

    format: Literal[1] = 1
    name: Name = "scenario"
    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = 1
    duration: Duration = 30.0
    slot: Duration = 0.001
    """Each slot has one channel draw and one step of the method."""
    report_every: Duration = 0.01
    """The time between a station's messages: a whole number of slots."""
    lost_after: Duration = 2.0
    """A cell silent for longer is named as lost."""
    connections: Connections = CONNECTIONS
    """The most that a link opens each way while it stalls; 1 keeps it to a single one."""
    hosts: Annotated[int, Field(ge=1, le=64, strict=True)] | None = None
    """How many processes share the cells; by default one each up to eight cells, then two."""
    slower: Slower | None = None
    """Seconds of the wall clock for each second of the run. By default a run on one machine takes
    as many as it needs. Simulation ignores it."""
    control: Control = Control()
    outage: Outage = Outage()
    measurement: Measurement | None = None
    """Without this table users measure nothing."""
    pricing: Pricing
    gains: Gains | None = None
    users: list[User] = Field(min_length=1, max_length=MAX_USERS)
    cells: list[Cell] = Field(min_length=1, max_length=MAX_CELLS)
    channels: list[AnyChannel] = Field(default_factory=list, max_length=1000)
    traces: list[GainSeries] = Field(default_factory=list, max_length=1000)
    faults: list[AnyFault] = Field(default_factory=list, max_length=1000)
    events: list[Event] = Field(default_factory=list, max_length=1000)

    _folder: Path = PrivateAttr(default_factory=Path)
    """Where the files that it names are looked for."""

    def __eq__(self, other: object) -> bool:
        """By its keys, wherever its file lies."""
        return isinstance(other, Scenario) and vars(self) == vars(other)


Source = str | Path | Scenario
"""A built-in's name, a file, or a scenario that is loaded."""


def spec_of(scenario: Scenario) -> dict[str, Any]:
    """The scenario as a plan keeps it."""
    return scenario.model_dump(mode="json", exclude_none=True)
