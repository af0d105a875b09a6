"""The model of TCP against arithmetic, with chosen packets lost. The round trip is 60 ms."""

import itertools
import math
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellprice.proxy.tcp.handshake import handshake
from cellprice.proxy.tcp.scoreboard import SEGMENT_BYTES
from cellprice.proxy.tcp.transfer import Transfer

TRIP_S = 0.06
TICK_S = 0.006
"""A timer is late by up to a tick and a half."""
MESSAGE = 200


class Path:
    """Loses the packets with these numbers, counted from 0, or each with a chance."""

    def __init__(
        self, outward=(), returning=(), chance=0.0, seed=1, congestion=None, trip_s=TRIP_S
    ):
        self.congestion, self.sent_s = congestion, []
        self._lost, self._answers = (outward, returning), itertools.count()
        self._chance, self._random, self._trip_s = chance, Random(seed), trip_s

    def loses_outward(self, now_s):
        self.sent_s.append(now_s)
        return len(self.sent_s) - 1 in self._lost[0] or self._random.random() < self._chance

    def loses_returning(self, now_s):
        return next(self._answers) in self._lost[1] or self._random.random() < self._chance

    def round_trip_s(self, now_s):
        return self._trip_s


def waits_s(path, times_s, size=MESSAGE):
    """How long each message, written at its time, took to be delivered."""
    transfer, writes, delivered_s = Transfer(path, 0.0), list(times_s)[::-1], []
    while writes or transfer.next_event_s < math.inf:
        now_s = min(writes[-1] if writes else math.inf, transfer.next_event_s)
        if writes and now_s == writes[-1]:
            transfer.write(size, writes.pop())
        transfer.advance(now_s)
        delivered_s += [now_s] * (transfer.delivered // size - len(delivered_s))
    return [came_s - sent_s for sent_s, came_s in zip(times_s, delivered_s, strict=False)]


def every(gap_s, count):
    return [gap_s * number for number in range(count)]


@pytest.mark.parametrize("congestion", ["cubic", "bbr"])
def test_without_loss_a_light_stream_never_waits(congestion):
    assert set(waits_s(Path(congestion=congestion), every(0.01, 500))) == {0}


def test_a_fast_retransmit_follows_the_reordering_wait_and_holds_up_what_is_behind():
    waits = waits_s(Path(outward=[50]), every(0.01, 100))
    assert TRIP_S * 1.25 <= waits[50] <= TRIP_S * 1.25 + 0.002 + TICK_S
    assert waits[49:54] == pytest.approx([0, *(waits[50] - gap_s for gap_s in every(0.01, 4))])


def test_three_later_packets_prove_a_loss_at_once():
    assert waits_s(Path(outward=[0]), every(0.001, 8))[0] == pytest.approx(TRIP_S + 0.003)


def test_a_probe_repairs_a_lost_tail_before_the_time_out():
    waits = waits_s(Path(outward=[1, 2]), every(0.001, 3))
    assert 3 * TRIP_S < waits[2] < TRIP_S + 0.2 + TRIP_S


def test_a_lone_packet_waits_for_the_timer_which_doubles():
    path = Path(outward=range(5))
    waits_s(path, [0.0])
    gaps_s = [later - earlier for earlier, later in itertools.pairwise(path.sent_s)]
    timeout_s = TRIP_S + 0.2
    expected = [timeout_s * factor for factor in (1, 1, 2, 4, 8)]  # the first is the probe's
    assert gaps_s == pytest.approx(expected, abs=TICK_S + 1e-9)


def test_lost_acknowledgements_fill_the_window_and_stall_the_sender():
    assert set(waits_s(Path(returning=[3]), every(0.01, 30))) == {0}
    waits = waits_s(Path(returning=range(11)), every(0.01, 25))
    assert set(waits[:10]) == {0}
    assert waits[-1] > 0.2


def test_a_dead_path_is_given_up_after_a_quarter_of_an_hour():
    path = Path(chance=1, trip_s=0.001)
    assert waits_s(path, [0.0]) == []
    assert path.sent_s[-1] == pytest.approx(924.6, rel=0.02)  # as tcp_retries2 is documented


def test_a_long_transfer_keeps_to_the_square_root_law():
    (wait_s,) = waits_s(Path(chance=0.01), [0.0], 5000 * SEGMENT_BYTES)
    assert 5000 / wait_s == pytest.approx(math.sqrt(1.5 / 0.01) / TRIP_S, rel=0.25)
    assert waits_s(Path(chance=0.01, congestion="bbr"), [0.0], 5000 * SEGMENT_BYTES)[0] < wait_s / 5


@pytest.mark.parametrize(
    ("lost", "opening"),
    [
        ({}, (0.06, 0.06)),
        ({"outward": [0]}, (1.06, 1.06)),
        ({"returning": [0]}, (1.06, 1.06)),
        ({"outward": [1]}, (0.06, 1.06)),
        ({"outward": range(6)}, (7.06, 7.06)),
        ({"chance": 1}, (math.inf, math.inf)),
    ],
)
def test_a_lost_connection_attempt_costs_a_second(lost, opening):
    assert handshake(Path(**lost), 0.0) == pytest.approx(opening)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    gaps_s=st.lists(st.sampled_from([0, 0.001, 0.02, 0.5, 30]), min_size=1, max_size=40),
    size=st.sampled_from([1, MESSAGE, SEGMENT_BYTES, 9000]),
    keys=st.fixed_dictionaries(
        {
            "chance": st.sampled_from([0.02, 0.1, 0.3]),
            "seed": st.integers(0, 999),
            "congestion": st.sampled_from(["cubic", "bbr"]),
            "trip_s": st.sampled_from([0.0001, 0.06, 2.0]),
        }
    ),
)
def test_everything_arrives_and_a_seed_repeats(gaps_s, size, keys):
    times_s = list(itertools.accumulate(gaps_s))
    waits = waits_s(Path(**keys), times_s, size)
    assert len(waits) == len(times_s)
    assert waits == waits_s(Path(**keys), times_s, size)
