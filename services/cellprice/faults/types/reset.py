"""Connections that are reset."""

from typing import Literal

from cellprice.faults.attributes import Amount, Attributes
from cellprice.faults.base import LinkFault


class ResetSettings(Attributes):
    type = "reset_peer"

    timeout: Amount = 0


class Reset(LinkFault):
    """Connections are reset, and stations dial again."""

    type: Literal["reset"]

    def toxic(self, elapsed_ms: float) -> Attributes:
        return ResetSettings()
