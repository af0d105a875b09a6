"""CUBIC (RFC 9438), with proportional rate reduction (RFC 6937) in recovery."""

import math

from cellprice.proxy.tcp.congestion import INITIAL_WINDOW, Congestion, Phase
from cellprice.proxy.tcp.scoreboard import Segment

_DECREASE = 0.7
_CURVE = 0.4
_RENO_INCREASE = 3 * (1 - _DECREASE) / (1 + _DECREASE)
_LEAST_THRESHOLD = 2
_FEWEST_ACKS_A_STEP = 2


class Cubic(Congestion):
    def prepare(self) -> None:
        self._threshold = math.inf
        self._before_loss = (self.window, self._threshold)
        self._peak = 0.0
        self._epoch_s: float | None = None
        self._plateau_after_s = self._reno_window = 0.0
        self._arrived_in_recovery = self._sent_in_recovery = 0
        self._most_flying = self._round_end = 0
        self._credit = 0
        self._filled = self._advanced = False
        self._sent_s = math.inf

    def sending(self, segment: Segment, now_s: float) -> None:
        flying = len(self.board.flying) + 1
        if self.board.outstanding == 1 and not segment.resent and now_s > self._sent_s:
            self._restart(now_s - self._sent_s)
        self._sent_s = now_s
        self._sent_in_recovery += 1
        filled = flying >= int(self.window)
        new_round = self.board.acknowledged >= self._round_end
        if filled or new_round or (not self._filled and flying > self._most_flying):
            self._filled, self._most_flying, self._round_end = filled, flying, self.board.sent

    def enter(self, phase: Phase, before: Phase, *, needless: bool = False) -> None:
        if before is Phase.OPEN or (phase is before is Phase.TIMED_OUT and self._advanced):
            self._reduce()
        if phase is Phase.TIMED_OUT:
            self._advanced = False
            self.window, self._peak = len(self.board.flying) + 1, 0.0
        elif needless:
            self.window, self._threshold = self._before_loss
        elif phase is Phase.OPEN and before is Phase.RECOVERY:
            self.window = self._threshold

    def probe_repaired_loss(self) -> None:
        self._reduce()
        self.window = self._threshold

    def acknowledged(self, arrived: list[Segment], losses: int, phase: Phase, now_s: float) -> None:
        advanced = any(each.end <= self.board.acknowledged for each in arrived)
        self._advanced |= advanced
        if phase is Phase.RECOVERY:
            if arrived or losses:
                self._pace_recovery(len(arrived), catch_up=advanced and not losses)
        elif advanced and (
            self._filled or self.window < min(self._threshold, 2 * self._most_flying)
        ):
            doubling = int(min(len(arrived), max(self._threshold - self.window, 0)))
            self.window += doubling
            if len(arrived) > doubling:
                self._grow(len(arrived) - doubling, now_s)

    def _reduce(self) -> None:
        window = int(self.window)
        self._before_loss = (window, self._threshold)
        self._peak = window * (1 + _DECREASE) / 2 if window < self._peak else window
        self._threshold = max(int(window * _DECREASE), _LEAST_THRESHOLD)
        self._epoch_s = None
        self._arrived_in_recovery = self._sent_in_recovery = self._credit = 0

    def _pace_recovery(self, arrived: int, *, catch_up: bool) -> None:
        self._arrived_in_recovery += arrived
        flying = len(self.board.flying)
        if flying > self._threshold:
            share = self._threshold / self._before_loss[0]
            allowed: float = math.ceil(self._arrived_in_recovery * share) - self._sent_in_recovery
        else:
            owed = max(self._arrived_in_recovery - self._sent_in_recovery, arrived)
            allowed = min(self._threshold - flying, owed + catch_up)
        self.window = flying + max(allowed, 0 if self._sent_in_recovery else 1)

    def _grow(self, arrived: int, now_s: float) -> None:
        """Towards W(t) = C·(t − K)³ + peak, or Reno's window if that is larger."""
        if self._epoch_s is None:
            self._epoch_s, self._reno_window = now_s, self.window
            self._peak = max(self._peak, self.window)
            self._plateau_after_s = math.cbrt((self._peak - self.window) / _CURVE)
        past_plateau_s = now_s + self.round_trip.least_s - self._epoch_s - self._plateau_after_s
        self._reno_window += _RENO_INCREASE * arrived / self.window
        target = max(_CURVE * past_plateau_s**3 + self._peak, self._reno_window)
        self._credit += arrived
        if (shortfall := int(target) - self.window) > 0:
            acks_a_step = max(self.window // shortfall, _FEWEST_ACKS_A_STEP)
            if self._credit >= acks_a_step:
                self.window += max(arrived // acks_a_step, 1)
                self._credit = 0

    def _restart(self, idle_s: float) -> None:
        """Idle time does not count as growth, and each time-out's worth halves a large window."""
        if self._epoch_s is not None:
            self._epoch_s += idle_s
        halved = int(self.window * 0.5 ** (idle_s // self.round_trip.timeout_s))
        self.window = max(halved, min(self.window, INITIAL_WINDOW))
