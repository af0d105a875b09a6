"""One run of ping, and when it sent its probes."""

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cellprice.machine import Vector

DEFAULT_INTERVAL_MS = 1000.0
FROM_STAMPS = "from the time stamps"

_MOST_DRIFT = 0.01
"""Even spacing must stay within this share of the session's length of the stamps."""
_SHORTEST_INTERVAL_MS = 1.0
"""Stamps that are closer, on a slower path, were put on lines that a pipe had held back."""
_MOST_STEPS_BACK = 0.1
_MOST_IN_ONE_TICK = 20
_SUSPECT_INTERVAL_MS = 5.0
"""Some versions of ping print the total time about a thousand times too short."""


@dataclass
class Session:
    host: str = ""
    """As the user named it. Empty if the log does not say."""
    address: str = ""
    delays_ms: dict[int, float | None] = field(default_factory=dict)
    """By sequence number, counted on past its wrap. A gap is a loss."""
    stamped: "array[int]" = field(default_factory=lambda: array("q"))
    """Pairs of a sequence number and the place of its stamp."""
    opening_stamp: int | None = None
    stated_interval_ms: float | None = None
    """By the command line."""
    footer_interval_ms: float | None = None
    most_in_flight: int | None = None
    """What Linux prints as pipe. None if that line is missing."""

    def stamp(self, sequence: int, place: int | None) -> None:
        if place is not None:
            self.stamped.extend((sequence, place))

    @property
    def numbers(self) -> range:
        return range(min(self.delays_ms), max(self.delays_ms) + 1)


class Clock(NamedTuple):
    """How a log's stamps are to be understood."""

    times_ms: Vector
    resolution_ms: float
    on_arrival: bool
    """A stamp was made when the reply came, and not when the probe left."""
    is_pings_own: bool = False
    """It may have been made by ping itself, and not by a program that read its output later."""
    whole_ms: bool = False
    """The program keeps to a period of whole milliseconds."""
    time_out_ms: float | None = None
    """A lost probe's line, and the next probe, wait for up to so long."""


class Schedule(NamedTuple):
    times_ms: Vector
    """Since the first probe."""
    interval_ms: float
    source: str
    start_ms: float | None = None
    """On the stamps' clock."""
    is_even: bool = True
    note: str | None = None


def schedule(session: Session, clock: Clock) -> Schedule:
    """Evenly spaced probes, unless the stamps say otherwise."""
    places, sent_ms = _sent(session, clock)
    footer_ms, note = _footer_interval(session)
    steps = np.arange(len(session.numbers), dtype=np.float64)
    if len(places) > 1:
        if found := _by_stamps(steps, places, sent_ms, footer_ms, clock):
            return found
        note = note or "the time stamps do not advance with the probes, and are not used"
    interval_ms, source = DEFAULT_INTERVAL_MS, "assumed"
    if footer_ms:
        interval_ms, source = footer_ms, "from the statistics"
    elif session.stated_interval_ms:
        interval_ms, source = session.stated_interval_ms, "from the command line"
    start_ms = None
    if len(places):
        start_ms = sent_ms[0] - places[0] * interval_ms
    elif session.opening_stamp is not None:
        start_ms = clock.times_ms[session.opening_stamp]
    return Schedule(steps * interval_ms, interval_ms, source, start_ms, note=note)


def _sent(session: Session, clock: Clock) -> tuple[Vector, Vector]:
    """The places in the session of the stamped probes, and when each left."""
    pairs = np.array(session.stamped).reshape(-1, 2)
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    sent_ms = clock.times_ms[pairs[:, 1]]
    if clock.on_arrival and len(pairs):
        delays = np.array([session.delays_ms[n] for n in pairs[:, 0].tolist()], dtype=float)
        if clock.time_out_ms:
            soonest = np.minimum(sent_ms, np.append(np.inf, sent_ms[:-1] + DEFAULT_INTERVAL_MS))
            waited = np.maximum(soonest, sent_ms - clock.time_out_ms)
            sent_ms = np.where(np.isnan(delays), waited, sent_ms)
        delays = np.nan_to_num(delays)
        sent_ms = sent_ms - (
            delays - delays % clock.resolution_ms if clock.resolution_ms else delays
        )
    return pairs[:, 0] - session.numbers.start, sent_ms


def _footer_interval(session: Session) -> tuple[float | None, str | None]:
    """Probes sent faster than they return are in flight together, and ping would say so."""
    interval_ms = session.footer_interval_ms
    delays = (
        [delay for delay in session.delays_ms.values() if delay is not None] if interval_ms else []
    )
    if not interval_ms or not delays:
        return interval_ms, None
    is_suspect = interval_ms < _SUSPECT_INTERVAL_MS
    delay_ms = max(delays) if is_suspect else float(np.median(delays))
    said = f"the statistics give one probe every {interval_ms:.3g} ms"
    in_flight = session.most_in_flight or (1 if is_suspect else np.inf)
    if delay_ms > 2 * in_flight * interval_ms:
        return (
            None,
            f"{said}, which cannot be with round trips of {delay_ms:g} ms; they are not used",
        )
    doubt = f"{said}; check that, since some versions of ping print a wrong total time"
    return interval_ms, doubt if is_suspect else None


def _by_stamps(
    steps: Vector, places: Vector, sent_ms: Vector, footer_ms: float | None, clock: Clock
) -> Schedule | None:
    """None if the stamps cannot be the probes' times."""
    gaps = np.diff(sent_ms) / np.diff(places)
    span_ms = sent_ms[-1] - sent_ms[0]
    median, mean = float(np.median(gaps)), float(span_ms / (places[-1] - places[0]))
    if clock.whole_ms:
        median = round(median)
    is_fine = not clock.resolution_ms
    is_flood = clock.is_pings_own and 2 * median > mean
    held_back = is_fine and median < _SHORTEST_INTERVAL_MS and not is_flood
    if (gaps < 0).sum() > max(1, _MOST_STEPS_BACK * len(gaps)) or not (gaps > 0).any() or held_back:
        return None
    one_tick = span_ms <= clock.resolution_ms  # too little to tell a rate by
    is_vague = one_tick and bool(footer_ms or len(places) > _MOST_IN_ONE_TICK)
    candidates = [
        median if is_fine and clock.is_pings_own else None,
        footer_ms,
        median if is_fine else DEFAULT_INTERVAL_MS,
        None if is_vague else mean,
    ]
    for interval_ms in (each for each in candidates if each and each > 0):
        allowed_ms = max(clock.resolution_ms or interval_ms / 2, _MOST_DRIFT * span_ms)
        is_fitted = interval_ms == mean and not is_fine  # to two stamps that are rounded down
        if np.ptp(sent_ms - places * interval_ms) < allowed_ms * (1.5 if is_fitted else 1):
            start_ms = sent_ms[0] - places[0] * interval_ms
            return Schedule(steps * interval_ms, interval_ms, FROM_STAMPS, start_ms)
    return None if is_vague else _uneven(steps, places, sent_ms)


def _uneven(steps: Vector, places: Vector, sent_ms: Vector) -> Schedule:
    """Probes without a stamp of their own are spread between their neighbours."""
    is_new = np.diff(sent_ms, prepend=np.nan) != 0
    places, sent_ms = places[is_new], sent_ms[is_new]
    gaps, counts = np.diff(sent_ms), np.diff(places)
    interval_ms = float(np.median((gaps / counts)[gaps > 0]))
    note = "the clock steps back; the probes keep their order" if (gaps < 0).any() else None
    since_ms = np.append(0, np.where(gaps < 0, counts * interval_ms, gaps).cumsum())
    outside = steps - steps.clip(places[0], places[-1])
    times_ms = np.interp(steps, places, since_ms) + outside * interval_ms
    start_ms = sent_ms[0] + times_ms[0]
    return Schedule(times_ms - times_ms[0], interval_ms, FROM_STAMPS, start_ms, False, note)
