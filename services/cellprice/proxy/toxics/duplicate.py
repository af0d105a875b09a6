"""Messages delivered twice."""

from cellprice.faults.types.duplicate import DuplicateSettings
from cellprice.proxy.piece import MOVABLE, Piece
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class Duplicate(Toxic[DuplicateSettings]):
    Settings = DuplicateSettings

    def prepare(self) -> None:
        self.per_message = self.settings.probability > 0

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        if piece.role in MOVABLE and self.random.random() < self.settings.probability:
            fate.copies += 1
