"""Faults of a station's process. station/faults.py carries them out."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellprice.faults.base import Key, StationFault, Units
from cellprice.units import (
    Number,
)
from cellprice.words import listed

_SPEEDS = Units({"": 1.0, "x": 1.0})


class Kill(StationFault):
    """The process is killed, and a new one stays away until the fault ends."""

    stops_radio = True

    type: Literal["kill"]


class Restart(StationFault):
    """The process is killed, and a new one rejoins at once."""

    type: Literal["restart"]

    @property
    def length_s(self) -> float:
        return 0.0


class Pause(StationFault):
    """No slots run and no messages pass, while connections stay open."""

    stops_radio = True

    type: Literal["pause"]


class Clock(StationFault):
    """Slots run at another speed."""

    type: Literal["clock"]
    speed: Annotated[
        Annotated[Number, Field(ge=0.001, le=10)] | None,
        Key(example="0.5", is_value=True, units=_SPEEDS),
    ] = None
    """The clock's rate: 0.5 runs slots at half speed."""
    drift: Annotated[Number, Field(ge=-1, le=1)] | None = None
    """How much the speed changes each second."""

    @model_validator(mode="after")
    def _changes(self) -> Self:
        if self.speed is None and self.drift is None:
            raise ValueError("a clock fault needs speed or drift")
        return self

    def describe(self) -> str:
        drift = f" drifting {self.drift:+g}/s" if self.drift else ""
        whom = listed(self.cells or ["every cell"])
        return f"clock at {self.speed or 1:g}× speed{drift} on {whom}"
