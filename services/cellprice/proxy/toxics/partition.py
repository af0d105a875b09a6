"""Silence in one direction."""

from cellprice.faults.types.partition import PartitionSettings
from cellprice.proxy.piece import Piece, Role
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class Partition(Toxic[PartitionSettings]):
    """A stream's lines are lost. All else waits for the end, as it would under TCP's retries."""

    Settings = PartitionSettings
    per_message = True
    blocks = True

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        if piece.role is Role.LINE:
            fate.copies = 0
        else:
            fate.stalled = True
