"""A link that is cut."""

from typing import Literal

from cellprice.faults.attributes import Attributes
from cellprice.faults.base import LinkFault


class PartitionSettings(Attributes):
    type = "partition"


class Partition(LinkFault):
    """The link goes silent: nothing arrives, and neither end is told."""

    position = 30

    type: Literal["partition"]

    def toxic(self, elapsed_ms: float) -> Attributes:
        return PartitionSettings()
