"""A limit on throughput, for each connection or for the whole link. At 0 nothing passes."""

import math

from cellprice.faults.types.bandwidth import BandwidthSettings
from cellprice.proxy.toxics.base import Flow, Toxic

_SLICE_S = 0.01
"""Data leaves in slices that take this long, so that connections share a link evenly."""


class Bandwidth(Toxic[BandwidthSettings]):
    Settings = BandwidthSettings

    def prepare(self) -> None:
        self.paces = True
        self.bytes_per_s = self.settings.rate * 1000
        self._link = Flow(draw=0.0)

    def pace(self, size: int, ready_s: float, flow: Flow) -> tuple[int, float]:
        wire = self._link if self.settings.shared else flow
        size = min(size, math.ceil(self.bytes_per_s * _SLICE_S))
        wire.free_s = max(wire.free_s, ready_s) + size / self.bytes_per_s
        return size, wire.free_s
