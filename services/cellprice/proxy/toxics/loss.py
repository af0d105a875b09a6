"""Lost messages, singly or in bursts."""

from random import Random

from cellprice.faults.types.loss import LossSettings
from cellprice.proxy.piece import LOSABLE, Piece
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class Losses:
    """A Gilbert–Elliott chain that loses everything in its bad state and nothing in its good one.

    It leaves the bad state with chance 1/burst, and enters it as often as makes the share lost
    ``probability``. Where bursts so short cannot add up to that share, they are longer.
    """

    def __init__(self, settings: LossSettings, random: Random) -> None:
        share, burst = settings.probability, settings.burst
        self._random = random
        self._chance = self._after_loss = self._after_delivery = share
        if burst >= 1 and 0 < share < 1:
            leave = min(1 / burst, (1 - share) / share)
            self._after_loss = 1 - leave
            self._after_delivery = leave * share / (1 - share)

    def draw(self) -> bool:
        lost = self._random.random() < self._chance
        self._chance = self._after_loss if lost else self._after_delivery
        return lost


class Loss(Toxic[LossSettings]):
    Settings = LossSettings

    def prepare(self) -> None:
        self.per_message = self.settings.probability > 0
        self._losses = Losses(self.settings, self.random)

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        if piece.role in LOSABLE and self._losses.draw():
            fate.copies = 0
