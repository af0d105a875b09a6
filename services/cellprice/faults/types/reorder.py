"""Messages out of order."""

from typing import Annotated, Literal

from cellprice.faults.attributes import Amount, Attributes, Probability, milliseconds
from cellprice.faults.base import PERCENT, Key, LinkFault
from cellprice.units import Duration, Share


class ReorderSettings(Attributes):
    type = "reorder"

    probability: Probability = 0
    delay: Amount = 100


class Reorder(LinkFault):
    """Some messages are held back while later ones pass."""

    type: Literal["reorder"]
    probability: Annotated[Share, Key("Messages held", example="10%", is_value=True, units=PERCENT)]
    """The share of messages held back."""
    latency: Annotated[Duration | None, Key("Held for", flag="--hold")] = None
    """How long a message is held back; by default 100ms."""

    def toxic(self, elapsed_ms: float) -> Attributes:
        hold = {} if self.latency is None else {"delay": milliseconds(self.latency)}
        return ReorderSettings(probability=self.probability, **hold)
