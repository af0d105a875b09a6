"""Lost messages, singly or in bursts."""

from cellprice.faults.types.loss import LossSettings
from cellprice.proxy.piece import LOSABLE, Piece
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class Loss(Toxic[LossSettings]):
    """A Gilbert–Elliott chain that loses every message in its bad state and none in its good one.

    It leaves the bad state with chance 1/burst, and enters it as often as makes the share lost
    ``probability``. Where bursts so short cannot add up to that share, they are longer.
    """

    Settings = LossSettings

    def prepare(self) -> None:
        share, burst = self.settings.probability, self.settings.burst
        self.per_message = share > 0
        self._chance = self._after_loss = self._after_delivery = share
        if burst >= 1 and 0 < share < 1:
            leave = min(1 / burst, (1 - share) / share)
            self._after_loss = 1 - leave
            self._after_delivery = leave * share / (1 - share)

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        if piece.role in LOSABLE:
            lost = self.random.random() < self._chance
            self._chance = self._after_loss if lost else self._after_delivery
            if lost:
                fate.copies = 0
