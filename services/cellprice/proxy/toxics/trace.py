"""A measured series of delays, replayed on its own time base."""

import bisect

from cellprice.faults.types.trace import TraceSettings
from cellprice.proxy.piece import LOSABLE, Piece
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class Trace(Toxic[TraceSettings]):
    """A sample holds until the next. While a lost one holds, messages or packets are lost."""

    Settings = TraceSettings

    def prepare(self) -> None:
        measured_ms = self.settings.measured_ms
        has_losses = len(measured_ms) < len(self.settings.delays_ms)
        self.per_message = has_losses and self.settings.lost == "messages"
        self.loses_packets = has_losses and self.settings.lost == "packets"
        self.longest_delay_s = max(measured_ms, default=0) / 1e3
        self._delay_s = measured_ms[0] / 1e3 if measured_ms else 0.0

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        if self._sample_ms(fate.arrived_s) is None and self.per_message and piece.role in LOSABLE:
            fate.copies = 0
        fate.delay_s = self.mean_delay_s(fate.arrived_s)

    def loses_packet(self, now_s: float) -> bool:
        return self._sample_ms(now_s) is None

    def mean_delay_s(self, now_s: float) -> float:
        if (delay_ms := self._sample_ms(now_s)) is not None:
            self._delay_s = delay_ms / 1e3
        return self._delay_s

    def _sample_ms(self, now_s: float) -> float | None:
        trace = self.settings
        elapsed_ms = max(0.0, now_s - self.started_s) * 1e3 + trace.offset_ms
        time_ms = trace.times_ms[0] + elapsed_ms % trace.period_ms
        return trace.delays_ms[bisect.bisect_right(trace.times_ms, time_ms) - 1]
