"""Lost packets. The model of TCP makes stalls of them, and no data is lost."""

from cellprice.faults.types.packet_loss import TcpLossSettings
from cellprice.proxy.toxics.base import Toxic
from cellprice.proxy.toxics.loss import Losses


class TcpLoss(Toxic[TcpLossSettings]):
    Settings = TcpLossSettings
    per_packet = True

    def prepare(self) -> None:
        self.loses_packets = self.settings.probability > 0
        self.congestion = self.settings.congestion
        self._losses = Losses(self.settings, self.random)

    def loses_packet(self, now_s: float) -> bool:
        return self._losses.draw()
