"""A delay that moves steadily from one value to another, and stays there."""

from cellprice.faults.types.ramp import RampSettings
from cellprice.proxy.piece import Piece
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class Ramp(Toxic[RampSettings]):
    Settings = RampSettings

    def prepare(self) -> None:
        self.longest_delay_s = max(self.settings.start, self.settings.end) / 1e3

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        fate.delay_s = self.mean_delay_s(fate.arrived_s)

    def mean_delay_s(self, now_s: float) -> float:
        ramp = self.settings
        elapsed_ms = max(0.0, now_s - self.started_s) * 1e3
        share = elapsed_ms / ramp.over if elapsed_ms < ramp.over else 1.0
        return (ramp.start + share * (ramp.end - ramp.start)) / 1e3
