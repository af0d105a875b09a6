"""The sessions of a log, joined into the series of one host."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.files.source import SHORTEN
from cellprice.measurements.measured import MAX_SAMPLES, Measured
from cellprice.measurements.probes.session import FROM_STAMPS, Clock, Schedule, Session, schedule
from cellprice.measurements.probes.stamps import Stamps
from cellprice.measurements.selection import Selection

_MOST_NOTES = 3


@dataclass
class Log:
    format: str
    sessions: list[Session] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def begin(self, host: str, address: str = "") -> Session:
        self.sessions.append(Session(host, address))
        return self.sessions[-1]

    def measured(self, clock: Clock, selection: Selection) -> Measured:
        sessions = self._of_one_host(selection)
        if not any(each is not None for one in sessions for each in one.delays_ms.values()):
            raise InputError(f"this {self.format} log holds no reply")
        if sum(len(session.numbers) for session in sessions) > MAX_SAMPLES:
            raise InputError(f"more than {MAX_SAMPLES:,} probes; {SHORTEN}")
        schedules = [schedule(session, clock) for session in sessions]
        times_ms, by_stamps = _joined(schedules)
        values = [
            session.delays_ms.get(number) for session in sessions for number in session.numbers
        ]
        notes = [
            *self.notes,
            *list({each.note: 0 for each in schedules if each.note})[:_MOST_NOTES],
        ]
        if len(sessions) > 1:
            how = "end to end, since the pauses between them are not known"
            if by_stamps:
                longest_s = np.diff(times_ms).max() / 1e3
                how = (
                    f"at their time stamps; a probe holds until the next, for up to {longest_s:g} s"
                )
            notes.append(f"{len(sessions)} sessions are joined {how}")
        times = [round(time, 3) for time in times_ms.tolist()]
        timing = _timing(schedules, times_ms, by_stamps)
        return Measured(self.format, "round trip", "ms", times, values, timing, self.skipped, notes)

    def _of_one_host(self, selection: Selection) -> list[Session]:
        sessions = [session for session in self.sessions if session.delays_ms]
        names = {
            each.address: each.host for each in sessions if each.address not in ("", each.host)
        }
        for session in sessions:
            session.host = names.get(session.host, session.host)
        hosts = dict.fromkeys(session.host for session in sessions if session.host)
        addresses = dict.fromkeys(session.address for session in sessions if session.address)
        if chosen := selection.take("host", hosts | addresses):
            self.notes.append(f"only the probes to {chosen} are read")
            return [session for session in sessions if chosen in (session.host, session.address)]
        if len(hosts) > 1 and len(addresses) != 1:
            raise selection.refusal(f"it holds probes to {len(hosts)} hosts", "host", hosts)
        return sessions


def clock_of(stamps: Stamps) -> Clock:
    is_own = stamps.form != "date"
    return Clock(stamps.times_ms(), stamps.resolution_ms(), stamps.on_each_line, is_own)


def _joined(schedules: list[Schedule]) -> tuple[Vector, bool]:
    """The times of all probes, and whether stamps placed any session after the first."""
    pieces = []
    origin_ms, last_ms, next_ms, by_stamps = None, -np.inf, 0.0, False
    for each in schedules:
        start_ms = next_ms
        if each.start_ms is not None:
            if origin_ms is not None and each.start_ms - origin_ms >= last_ms:
                start_ms, by_stamps = each.start_ms - origin_ms, True
            else:  # the first stamp, or one from a clock that was set back
                origin_ms = each.start_ms - start_ms
        pieces.append(start_ms + each.times_ms)
        last_ms = pieces[-1][-1]
        next_ms = last_ms + each.interval_ms
    return np.concatenate(pieces), by_stamps


def _timing(schedules: list[Schedule], times_ms: Vector, by_stamps: bool) -> str:
    spaced = [each for each in schedules if len(each.times_ms) > 1]
    if not spaced and by_stamps:
        return f"one probe about every {np.median(np.diff(times_ms)):.6g} ms ({FROM_STAMPS})"
    spaced = spaced or schedules
    interval_ms = round(float(np.median([each.interval_ms for each in spaced])), 1)
    about = "" if all(each.is_even for each in spaced) else "about "
    sources = " or ".join(dict.fromkeys(each.source for each in spaced))
    return f"one probe {about}every {interval_ms:g} ms ({sources})"
