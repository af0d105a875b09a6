"""The sending end: what it sends, and how acknowledgements and timers make it send again."""

import math
from collections.abc import Callable
from typing import NamedTuple

from cellprice.proxy.tcp.congestion import Congestion, Phase
from cellprice.proxy.tcp.round_trip import TIMER_SLACK_S, RoundTrip, in_ticks
from cellprice.proxy.tcp.scoreboard import SEGMENT_BYTES, Scoreboard, Segment

_SEND_BUFFER_BYTES = 4 * 2**20
_SACKS_THAT_PROVE_LOSS = 3
_MOST_TIMEOUTS = 15
"""After this many in a row, about a quarter of an hour, the next one ends the connection."""


class Ack(NamedTuple):
    arrives_s: float
    upto: int
    arrivals: list[tuple[Segment, int]]
    """What has come since the last acknowledgement that got through, and where each ended."""
    echo_s: float
    """The time stamp of the last packet that came in order."""
    duplicate: bool
    """The packet that it answers had come before."""


class Sender:
    """Linux's loss recovery: SACK, RACK, tail-loss probes, time-outs and F-RTO."""

    def __init__(
        self,
        congestion: type[Congestion],
        round_trip_s: float,
        opens_s: float,
        transmit: Callable[[Segment, float], None],
    ) -> None:
        self.board = Scoreboard()
        self.unsent = 0
        self.gave_up = False
        self.timer_s = math.inf
        self.paced_s = opens_s
        """When something that is only waiting for its turn can leave."""
        self._on_timer: Callable[[float], None] = self._time_out
        self._free_s = opens_s
        self._transmit = transmit
        self._round_trip = RoundTrip(round_trip_s)
        self._congestion = congestion(self.board, self._round_trip)
        self._phase = Phase.OPEN
        self._phase_ends_at = self._timeouts = 0
        self._first_resent_s = math.inf
        self._probed_upto = 0
        self._probe_was_copy = self._doubts_timeout = self._new_data_first = False

    def write(self, size: int, now_s: float) -> None:
        if self.unsent < SEGMENT_BYTES and self._has_room() and not self.board.next_lost():
            self._congestion.short_of_data()
        self.unsent += size
        self.send(now_s)

    def send(self, now_s: float) -> None:
        """As much as the window and the pace allow, and what was lost first."""
        board, self.paced_s = self.board, math.inf
        while self._has_room():
            lost = None if self._new_data_first else board.next_lost()
            if not (lost or (self.unsent and board.sent - board.acknowledged < _SEND_BUFFER_BYTES)):
                break
            if self._free_s > now_s:
                self.paced_s = self._free_s
                break
            if lost:
                self._resend(lost, now_s)
                if lost is board.first and self._on_timer != self._end_reordering_wait:
                    self._set_timeout(now_s)
            else:
                self._send_new(now_s)
                self._set_probe(now_s, self._first_due_s())

    def ring(self, now_s: float) -> None:
        self._on_timer(now_s)
        self.send(now_s)

    def take(self, ack: Ack) -> None:
        board, now_s = self.board, ack.arrives_s
        advanced = ack.upto > board.acknowledged
        in_order, any_resent = board.acknowledge(ack.upto)
        sacked = board.sack(ack.arrivals)
        arrived = in_order + sacked
        for segment in arrived:
            board.note_arrival(segment, now_s, self._round_trip.least_s)
        # Karn's rule: a resent segment times nothing, except by its echoed time stamp.
        timed = [each.sent_s for each in (sacked if any_resent else arrived) if not each.resent]
        if timed or advanced:
            sent_s = timed[0] if timed else ack.echo_s
            self._round_trip.measure(now_s - sent_s, ack.upto, board.sent)
        if advanced:
            self._timeouts = 0
        if self._probed_upto and ack.upto >= self._probed_upto:
            self._judge_probe(ack)
        if self._phase is not Phase.OPEN:
            self._review_phase(ack, advanced, arrived)
        if advanced and not self._set_probe(now_s, now_s + self._round_trip.timeout_s):
            self._set_timeout(now_s)
        losses = self._detect_losses(now_s) if arrived else 0
        self._congestion.acknowledged(arrived, losses, self._phase, now_s)
        self.send(now_s)

    def _has_room(self) -> bool:
        return len(self.board.flying) + 1 <= self._congestion.window

    def _send_new(self, now_s: float) -> None:
        size = min(self.unsent, SEGMENT_BYTES)
        self.unsent -= size
        self._launch(self.board.append(size), now_s)
        if self.board.outstanding == 1:
            self._set_timeout(now_s)

    def _resend(self, segment: Segment, now_s: float) -> None:
        self.board.merge_following(segment)
        segment.resent = True
        self._first_resent_s = min(self._first_resent_s, now_s)
        self._launch(segment, now_s)

    def _launch(self, segment: Segment, now_s: float) -> None:
        self._congestion.sending(segment, now_s)
        self.board.launch(segment, now_s)
        self._free_s = now_s + (segment.end - segment.start) / self._congestion.bytes_per_s
        self._transmit(segment, now_s)

    def _enter(self, phase: Phase, *, needless: bool = False) -> None:
        if self._phase is Phase.OPEN:
            self._first_resent_s = math.inf
        self._congestion.enter(phase, self._phase, needless=needless)
        self._phase, self._phase_ends_at = phase, self.board.sent
        self._probed_upto, self._new_data_first = 0, False

    def _review_phase(self, ack: Ack, advanced: bool, arrived: list[Segment]) -> None:
        self._new_data_first = False
        doubting = self._phase is Phase.TIMED_OUT and self._doubts_timeout
        original_came = advanced and ack.echo_s < self._first_resent_s
        if doubting and not original_came:
            original_came = any(not s.resent and s.end <= self._phase_ends_at for s in arrived)
        if self._phase is Phase.TIMED_OUT and original_came:
            self.board.forget_losses()
            self._enter(Phase.OPEN, needless=True)
        elif ack.upto >= self._phase_ends_at:
            self._enter(Phase.OPEN, needless=original_came)
        elif doubting and advanced:
            # RFC 5682: the answer to new data will show whether the rest was really lost.
            self._new_data_first = self.unsent > 0 and self.board.sent == self._phase_ends_at
            self._doubts_timeout = self._new_data_first

    def _detect_losses(self, now_s: float) -> int:
        proven = self._phase is not Phase.OPEN or self.board.sacked >= _SACKS_THAT_PROVE_LOSS
        reordering_s = 0.0 if proven else self._round_trip.least_s / 4
        losses, wait_s = self.board.detect_losses(now_s, reordering_s)
        if wait_s:
            self._set_timer(now_s, wait_s + TIMER_SLACK_S, self._end_reordering_wait)
        if self._phase is Phase.OPEN and self.board.next_lost():
            self._enter(Phase.RECOVERY)
        return losses

    def _end_reordering_wait(self, now_s: float) -> None:
        self._set_timer(now_s, self._first_due_s() - now_s, self._time_out)
        self._congestion.acknowledged([], self._detect_losses(now_s), self._phase, now_s)

    def _probe(self, now_s: float) -> None:
        """New data if there is any, or the last segment again, to draw an acknowledgement."""
        if self.board.last and not self._probed_upto:
            self._probe_was_copy = not self.unsent
            if self.unsent:
                self._send_new(now_s)
            else:
                self._resend(self.board.last, now_s)
            self._probed_upto = self.board.sent
        self._set_timeout(now_s)

    def _judge_probe(self, ack: Ack) -> None:
        if self._probe_was_copy and not ack.duplicate:
            if ack.upto == self._probed_upto:
                return
            self._congestion.probe_repaired_loss()
        self._probed_upto = 0

    def _time_out(self, now_s: float) -> None:
        self._doubts_timeout = self._phase is Phase.OPEN or self._timeouts > 0
        self._timeouts += 1
        self.gave_up = self._timeouts > _MOST_TIMEOUTS
        self.board.time_out(now_s)
        self._enter(Phase.TIMED_OUT)
        if self.board.first:
            self._resend(self.board.first, now_s)
        self._round_trip.back_off()
        self._set_timeout(now_s)

    def _first_due_s(self) -> float:
        first = self.board.first
        return first.sent_s + self._round_trip.timeout_s if first else math.inf

    def _set_probe(self, now_s: float, latest_s: float) -> bool:
        if self._phase is not Phase.OPEN or self.board.sacked:
            return False
        wait_s = self._round_trip.probe_wait_s(self.board.outstanding)
        self._set_timer(now_s, min(wait_s, latest_s - now_s), self._probe)
        return True

    def _set_timeout(self, now_s: float) -> None:
        self._set_timer(now_s, self._round_trip.timeout_s, self._time_out)

    def _set_timer(self, now_s: float, wait_s: float, ring: Callable[[float], None]) -> None:
        """There is one timer, which runs while anything is unacknowledged."""
        self.timer_s = now_s + in_ticks(max(wait_s, 0.0)) if self.board.first else math.inf
        self._on_timer = ring
