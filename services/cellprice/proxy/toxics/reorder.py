"""Messages held back while later ones pass."""

from cellprice.faults.types.reorder import ReorderSettings
from cellprice.proxy.piece import MOVABLE, Piece
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class Reorder(Toxic[ReorderSettings]):
    Settings = ReorderSettings

    def prepare(self) -> None:
        self.per_message = self.settings.probability > 0
        self.longest_delay_s = self.settings.delay / 1e3

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        if piece.role in MOVABLE and self.random.random() < self.settings.probability:
            fate.delay_s = self.settings.delay / 1e3
            fate.overtaken_s += fate.delay_s
