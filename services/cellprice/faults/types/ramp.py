"""A delay that moves."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from cellprice.faults.attributes import Amount, Attributes, milliseconds
from cellprice.faults.base import Key, LinkFault
from cellprice.faults.types.latency import LatencySettings
from cellprice.units import Duration, format_duration


class RampSettings(Attributes):
    type = "ramp"

    start: Amount = 0
    end: Amount = 0
    over: Amount = 0


class Ramp(LinkFault):
    """The delay moves steadily from one value to another, and stays there."""

    type: Literal["ramp"]
    latency: Annotated[Duration, Key("From, one way", example="0ms", is_value=True)]
    """The latency at which it starts."""
    to: Annotated[Duration, Key("To", example="200ms")]
    """The latency at which it ends."""
    over: Annotated[Duration, Key("Over", example="20s")]
    """How long it takes."""

    @model_validator(mode="after")
    def _takes_time(self) -> Self:
        if self.over == 0:
            raise ValueError("a fault cannot last for no time")
        return self

    def toxic(self, elapsed_ms: float) -> Attributes:
        start_ms, end_ms, over_ms = map(milliseconds, (self.latency, self.to, self.over))
        if elapsed_ms >= over_ms:
            return LatencySettings(latency=end_ms)
        start_ms += (end_ms - start_ms) * elapsed_ms / over_ms
        return RampSettings(start=start_ms, end=end_ms, over=over_ms - elapsed_ms)

    def words(self) -> str:
        return f"{super().words()} to {format_duration(self.to)} over {format_duration(self.over)}"
