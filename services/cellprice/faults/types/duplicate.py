"""Repeated messages."""

from typing import Annotated, Literal

from cellprice.faults.attributes import Attributes, Probability
from cellprice.faults.base import PERCENT, Key, LinkFault
from cellprice.units import Share


class DuplicateSettings(Attributes):
    type = "duplicate"

    probability: Probability = 0


class Duplicate(LinkFault):
    """Some messages are delivered twice."""

    type: Literal["duplicate"]
    probability: Annotated[
        Share, Key("Messages repeated", example="10%", is_value=True, units=PERCENT)
    ]
    """The share of messages repeated."""

    def toxic(self, elapsed_ms: float) -> Attributes:
        return DuplicateSettings(probability=self.probability)
