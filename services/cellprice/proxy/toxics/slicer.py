"""Writes split into small ones."""

from cellprice.faults.attributes import Amount, Attributes
from cellprice.proxy.clock import TIME
from cellprice.proxy.toxics.base import Flow, Toxic


class SlicerSettings(Attributes):
    type = "slicer"

    average_size: Amount = 0
    size_variation: Amount = 0
    delay: Amount = 0


class Slicer(Toxic[SlicerSettings]):
    Settings = SlicerSettings

    def prepare(self) -> None:
        self.paces = self.settings.average_size > 0
        if self.paces and self.settings.delay:
            self.bytes_per_s = max(self.settings.average_size, 1) / self.settings.delay * 1e6

    def pace(self, size: int, ready_s: float, flow: Flow) -> tuple[int, float]:
        slicer = self.settings
        wanted = round(slicer.average_size + slicer.size_variation * self.random.uniform(-1, 1))
        leaves_s = max(flow.free_s, ready_s, TIME.now_s())
        flow.free_s = leaves_s + slicer.delay / 1e6
        return min(size, max(1, wanted)), leaves_s
