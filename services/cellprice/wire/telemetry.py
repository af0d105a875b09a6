"""What a station and the console tell each other, which docs/protocol.md publishes. None of it
passes through the proxy. Times are the run's seconds from its start."""

import math
import struct
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from cellprice import __version__
from cellprice.service.access import STATION_PREFIX

CHECK_IN_PATH = f"{STATION_PREFIX}check-in"
PLAN_PATH = f"{STATION_PREFIX}plan"
NAME_TAKEN = 409
SOFTWARE = f"cellprice {__version__}"
SAMPLE_S = 0.05
"""Stations take their samples at multiples of this."""

Count = Annotated[int, Field(ge=0, lt=2**63)]
Label = Annotated[str, Field(max_length=300)]
Phase = Literal["starting", "ready", "running", "paused", "killed", "finished"]


def other_release(station: str, console: str | None) -> str:
    return (
        f"this station runs {station}, and the console {console or 'an earlier release'}: "
        "install the same release of cellprice on every machine"
    )


class _Model(BaseModel):
    model_config = ConfigDict(
        allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64", populate_by_name=True
    )


class Note(_Model):
    """Something that happened at a station."""

    time_s: float
    kind: Label
    """started, rejoined (from a checkpoint), stalled, lost, found or dropped (telemetry)."""
    subject: Label
    text: Annotated[str, Field(max_length=2000)]


class Batch(_Model):
    """A stretch of one incarnation's telemetry. It is sent until acknowledged, so it can repeat."""

    incarnation: Count
    seq: Count
    """From 0 in each incarnation. A missing number is a gap."""
    columns: dict[str, list[str]] | None = None
    """The layout of ``values``. It holds for the whole incarnation, and is sent until a batch
    that carries it has been acknowledged."""
    times_s: list[float]
    rows: list[list[float | None]] | None = None
    """One for each time, with the fields in ``columns`` order. None is a value not known."""
    values: bytes = b""
    """In place of ``rows``: the same as little-endian float64, row after row."""
    journal: bytes = b""
    """The machine's inputs, for replay. The record keeps it as it is."""
    notes: list[Note] = Field(default_factory=list)
    final: bool = False
    """The station has reached the run's end, or was asked to stop."""

    @model_validator(mode="after")
    def _rows_as_values(self) -> Self:
        if self.rows is not None:
            if self.values or len(self.rows) != len(self.times_s):
                raise ValueError("give one row for each time, and no values beside them")
            if len(set(map(len, self.rows))) > 1:
                raise ValueError("all rows must have the same length")
            flat = [math.nan if value is None else value for row in self.rows for value in row]
            self.rows, self.values = None, struct.pack(f"<{len(flat)}d", *flat)
        return self


class Load(_Model):
    """How well an incarnation has kept up so far."""

    slots: Count
    late_slots: Count
    needs_slower: Annotated[float, Field(ge=0)]
    """Seconds of the wall clock that all its work for one second of the run would take."""


class CheckIn(_Model):
    station: Label
    run: Label | None
    """The run it is in; its batches belong to that run. None while it is in none."""
    incarnation: Count
    software: Label | None = None
    """Its program and version. Releases before 0.3.0 leave it out."""
    machine: Label = ""
    """The name of its host."""
    address: Label = ""
    """HOST:PORT of its HTTP service, as the proxy can reach it. A cell needs none."""
    phase: Phase
    """Ready means that it has built its machine from the plan, and waits for the start."""
    waiting_for: list[Label] = Field(default_factory=list)
    connecting: bool = False
    """It is ready, and asks for time to open its many links before the start."""
    revision: Label | None = None
    """Of the last ``Instructions`` it got."""
    time_s: Annotated[float, Field(lt=1e9)] | None = None
    """The run's time by its clock, once that is set."""
    load: Load | None = None
    round_trip_ms: Annotated[float, Field(ge=0, lt=1e9)] = 0.0
    """Of its recent check-ins, which no fault touches."""
    error: Annotated[str, Field(max_length=2000)] | None = None
    """Why it cannot run its machine."""
    problem: Annotated[str, Field(max_length=2000)] | None = None
    """What is wrong at present, and may still be mended."""
    batches: list[Batch] = Field(default_factory=list)
    owed_from_s: float | None = None
    """The time from which it holds telemetry that is not in this check-in."""


class NodeFault(_Model):
    """A fault that a station inflicts on itself, from ``start_s`` until ``end_s``."""

    id: int
    type: Label
    start_s: float
    end_s: float | None = None
    """Clearing a fault sets this."""
    speed: float = 1.0
    drift: float = 0.0


class Instructions(_Model):
    """All that the console wants of one station at present."""

    revision: str
    """Any text that changes when the rest does, also across restarts of the console."""
    links: dict[str, str] = Field(default_factory=dict)
    """HOST:PORT at the proxy, for each link that this station dials."""
    air: str | None = None
    """Likewise for the air, where users measure."""
    faults: list[NodeFault] = Field(default_factory=list)
    """Scheduled and live ones alike; those that have ended may be left out."""
    events: list[dict[str, Any]] = Field(default_factory=list)
    """Every event added during the run, in order, as ``Event.model_dump(exclude_none=True)``.
    Stations take the scheduled ones from the plan."""


class CheckInReply(_Model):
    run: str
    time_s: float | None
    """The run's time now: None until the start is set, and negative just before it."""
    stored: bool
    """The batches are in the record, or are of a past run; the station may forget them."""
    software: str | None = None
    problem: str | None = None
    """What is wrong with this station, for its log."""
    last_incarnation: int | None = None
    """The highest that this station has had in the run."""
    waiting_for: list[str] = Field(default_factory=list)
    instructions: Instructions | None = Field(default=None, alias="standing")
    """Left out when the check-in's run and revision are the present ones."""
