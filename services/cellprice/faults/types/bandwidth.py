"""A link of limited capacity."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellprice.faults.attributes import Amount, Attributes
from cellprice.faults.base import Key, LinkFault, Units
from cellprice.units import Positive

_SLOWEST_RATE = 1e-6
_RATES = Units({"kbps": 1.0, "bps": 1e-3, "Mbps": 1e3, "mbps": 1e3})


class BandwidthSettings(Attributes):
    type = "bandwidth"
    extensions = ("shared",)

    rate: Amount = 0
    shared: bool = False

    @model_validator(mode="after")
    def _moves(self) -> Self:
        if 0 < self.rate < _SLOWEST_RATE:
            raise ValueError(f"rate must be 0, for silence, or at least {_SLOWEST_RATE:f}")
        return self


class Bandwidth(LinkFault):
    """Each direction carries no more than a given rate."""

    type: Literal["bandwidth"]
    rate_kbps: Annotated[
        Positive, Field(le=1e9), Key("Capacity", example="64kbps", is_value=True, units=_RATES)
    ]
    """The link's capacity in kilobits a second."""

    def toxic(self, elapsed_ms: float) -> Attributes:
        return BandwidthSettings(rate=self.rate_kbps / 8, shared=True)
