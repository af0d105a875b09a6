"""The loss of whole messages."""

from typing import Annotated, Literal

from pydantic import Field

from cellprice.faults.attributes import Attributes, Probability
from cellprice.faults.base import PERCENT, Key, LinkFault
from cellprice.units import Number, Share


class LossSettings(Attributes):
    type = "loss"

    probability: Probability = 0
    burst: Annotated[float, Field(ge=0, le=1e9)] = 0


class Loss(LinkFault):
    """Whole messages are lost and nothing is delayed, which is milder than packet loss on TCP."""

    position = 20

    type: Literal["loss"]
    probability: Annotated[Share, Key("Messages lost", example="30%", is_value=True, units=PERCENT)]
    """The share of messages lost."""
    burst: Annotated[
        Annotated[Number, Field(ge=1, le=1e6)] | None, Key("Mean burst (messages)")
    ] = None
    """Mean number lost in a row; by default losses are independent."""

    def toxic(self, elapsed_ms: float) -> Attributes:
        return LossSettings(probability=self.probability, burst=self.burst or 0)

    def words(self) -> str:
        return super().words() + (f" in bursts of {self.burst:g}" if self.burst else "")
