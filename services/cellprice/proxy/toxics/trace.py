"""A measured series of delays, replayed on its own time base."""

import bisect

from cellprice.faults.types.trace import TraceSettings
from cellprice.proxy.piece import LOSABLE, Piece
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class Trace(Toxic[TraceSettings]):
    """A sample holds until the next. While a lost one holds, messages are lost."""

    Settings = TraceSettings

    def prepare(self) -> None:
        measured_ms = self.settings.measured_ms
        self.per_message = len(measured_ms) < len(self.settings.delays_ms)
        self.longest_delay_s = max(measured_ms, default=0) / 1e3
        self._delay_s = measured_ms[0] / 1e3 if measured_ms else 0.0

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        trace = self.settings
        elapsed_ms = max(0.0, fate.arrived_s - self.started_s) * 1e3 + trace.offset_ms
        time_ms = trace.times_ms[0] + elapsed_ms % trace.period_ms
        delay_ms = trace.delays_ms[bisect.bisect_right(trace.times_ms, time_ms) - 1]
        if delay_ms is not None:
            self._delay_s = delay_ms / 1e3
        elif piece.role in LOSABLE:
            fate.copies = 0
        fate.delay_s = self._delay_s
