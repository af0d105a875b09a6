"""BBR, version 1: the window and the pace follow the measured rate, and hardly the losses."""

import math
from enum import Enum, auto

from cellprice.proxy.tcp.congestion import INITIAL_WINDOW, Congestion, Phase
from cellprice.proxy.tcp.delivery_rate import DeliveryRate
from cellprice.proxy.tcp.scoreboard import SEGMENT_BYTES, Segment

_STARTUP_GAIN = 2 / math.log(2)
_WINDOW_GAIN = 2
_PACING_GAINS = (1.25, 0.75, 1, 1, 1, 1, 1, 1)
_GROWTH, _ROUNDS_WITHOUT_GROWTH = 1.25, 3
"""Start-up ends when the rate has not grown by this factor in this many rounds."""
_LEAST_WINDOW = 4
_SLOW_BYTES_PER_S = 150_000
"""Below this pace packets leave singly, and above it in pairs."""
_SPARE_SENDS = 3
"""The window has room for this many such sends beyond what the path holds."""
_BATCH_ALLOWANCE_S = 0.1
_REMEASURE_EVERY_S, _REMEASURE_FOR_S = 10.0, 0.2
"""So often, and for so long, the window is the least, in order to see the bare round trip."""


class _Mode(Enum):
    STARTUP = auto()
    DRAIN = auto()
    CRUISE = auto()


class Bbr(Congestion):
    def prepare(self) -> None:
        self._rate = DeliveryRate()
        self._mode = _Mode.STARTUP
        self._least_s = self.round_trip.least_s
        self._least_at_s: float | None = None
        self._remeasure_until_s = 0.0
        self._best_rate, self._flat_rounds = 0.0, 0
        self._step, self._step_began_s = 2, 0.0
        self._saved_window = self.window
        self._phase = Phase.OPEN
        self._conserving = self._was_idle = False
        self.bytes_per_s = _STARTUP_GAIN * INITIAL_WINDOW * SEGMENT_BYTES / self._least_s

    def short_of_data(self) -> None:
        self._rate.discount(len(self.board.flying))

    def sending(self, segment: Segment, now_s: float) -> None:
        idle = self.board.outstanding == 1 and not segment.resent
        self._was_idle |= idle
        self._rate.sending(segment, now_s, idle=idle)

    def enter(self, phase: Phase, before: Phase, *, needless: bool = False) -> None:
        if before is Phase.OPEN and not self._remeasure_until_s:
            self._saved_window = self.window
        if phase is Phase.TIMED_OUT:
            self.window, self._phase = len(self.board.flying) + 1, phase
        if needless or phase is Phase.TIMED_OUT:
            self._best_rate = 0.0

    def acknowledged(self, arrived: list[Segment], losses: int, phase: Phase, now_s: float) -> None:
        flying = len(self.board.flying)
        if not arrived:
            return
        self._rate.measure(arrived, now_s, self.round_trip.least_s)
        self._conserving &= not self._rate.round_began
        self._choose_mode(flying + len(arrived), losses, now_s)
        self._watch_round_trip(arrived[-1], now_s)
        self._set_pace()
        self.window = max(self.window - losses, 1)
        self._follow(phase)
        if self._conserving:
            self.window = max(self.window, flying + len(arrived))
        else:
            self._grow(len(arrived))
        if self._remeasure_until_s:
            self.window = min(self.window, _LEAST_WINDOW)

    def _follow(self, phase: Phase) -> None:
        """For recovery's first round a packet leaves only as one arrives. Afterwards the window
        is given back."""
        if phase is Phase.RECOVERY and self._phase is not phase:
            self._conserving, self.window = True, 0
            self._rate.begin_round()
        elif phase is Phase.OPEN and self._phase is not phase:
            self._conserving, self.window = False, max(self.window, self._saved_window)
        self._phase = phase

    def _packets_for(self, gain: float) -> int:
        """``gain`` times what the path holds, and the spare."""
        spare = _SPARE_SENDS * (1 if self.bytes_per_s < _SLOW_BYTES_PER_S else 2)
        packets = math.ceil(gain * self._rate.packets_per_s * self._least_s) + spare
        probing = self._mode is _Mode.CRUISE and self._step == 0
        return packets + packets % 2 + 2 * probing

    def _choose_mode(self, flying: int, losses: int, now_s: float) -> None:
        rate = self._rate
        if self._mode is _Mode.STARTUP and rate.round_began and not rate.short_of_data:
            self._flat_rounds += 1
            if rate.packets_per_s >= _GROWTH * self._best_rate:
                self._best_rate, self._flat_rounds = rate.packets_per_s, 0
            if self._flat_rounds >= _ROUNDS_WITHOUT_GROWTH:
                self._mode = _Mode.DRAIN
        if self._mode is _Mode.DRAIN and len(self.board.flying) <= self._packets_for(1):
            self._mode, self._step_began_s = _Mode.CRUISE, now_s
        if self._mode is _Mode.CRUISE:
            gain, done = _PACING_GAINS[self._step], now_s - self._step_began_s > self._least_s
            if gain > 1:
                done &= losses > 0 or flying >= self._packets_for(gain)
            elif gain < 1:
                done |= flying <= self._packets_for(1)
            if done:
                self._step, self._step_began_s = (self._step + 1) % len(_PACING_GAINS), now_s

    def _watch_round_trip(self, segment: Segment, now_s: float) -> None:
        if self._least_at_s is None:
            self._least_at_s = now_s
        expired = now_s > self._least_at_s + _REMEASURE_EVERY_S
        if not segment.resent and (expired or now_s - segment.sent_s < self._least_s):
            self._least_s, self._least_at_s = now_s - segment.sent_s, now_s
        if expired and not (self._was_idle or self._remeasure_until_s):
            self._saved_window = max(self._saved_window, self.window)
            self._remeasure_until_s = now_s + self._least_s + _REMEASURE_FOR_S
        self._was_idle = False
        if self._remeasure_until_s:
            self.short_of_data()
            if now_s > self._remeasure_until_s:
                self._remeasure_until_s, self._least_at_s = 0.0, now_s
                self.window = max(self.window, self._saved_window)

    def _set_pace(self) -> None:
        bytes_per_s = self._rate.packets_per_s * SEGMENT_BYTES
        if self._mode is _Mode.STARTUP:
            self.bytes_per_s = max(self.bytes_per_s, _STARTUP_GAIN * bytes_per_s)
        elif self._mode is _Mode.DRAIN:
            self.bytes_per_s = bytes_per_s / _STARTUP_GAIN
        else:
            self.bytes_per_s = bytes_per_s * _PACING_GAINS[self._step]

    def _grow(self, arrived: int) -> None:
        rate = self._rate
        if self._mode is not _Mode.STARTUP:
            batch = min(rate.largest_batch, int(rate.packets_per_s * _BATCH_ALLOWANCE_S))
            self.window = min(self.window + arrived, self._packets_for(_WINDOW_GAIN) + batch)
        elif self.window < self._packets_for(_STARTUP_GAIN) or rate.delivered < INITIAL_WINDOW:
            self.window += arrived
        self.window = max(self.window, _LEAST_WINDOW)
