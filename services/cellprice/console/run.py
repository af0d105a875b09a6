"""One run as the console holds it: its clock, stations, faults and events."""

import hashlib
import logging
import math
import time
from typing import Any, Literal

from cellprice.console.faults import RunFaults
from cellprice.console.overload import Overload
from cellprice.console.recorder import Recorder
from cellprice.console.station_status import Failure, StationStatus
from cellprice.console.telemetry import ServiceTelemetry
from cellprice.record.reader import Record
from cellprice.station.run_clock import RunClock, resumed_time_s
from cellprice.wire.telemetry import SOFTWARE, CheckIn, Instructions, Note

log = logging.getLogger(__name__)

LEAD_S = 0.4
"""On the wall clock, from setting the run's clock to its zero, for every station to hear of it."""
_LAST_BATCHES_S = 3.0
"""After the end, the run waits this long since it last stored anything."""

Phase = Literal["waiting", "running", "finished"]


class ConsoleRun:
    """Built from what its recorder holds, so a new run and a resumed one are the same thing."""

    def __init__(self, recorder: Recorder) -> None:
        stored = recorder.stored
        self.recorder = recorder
        self.id = stored.run
        self.plan = stored.plan
        self.resume = stored.resume
        self.events = stored.events
        self.stations = StationStatus(self.id, self.plan)
        self.telemetry = ServiceTelemetry(self.plan)
        self.overload = Overload(self.plan.slower)
        self.faults = RunFaults(self.plan, stored.faults, recorder.put_fault)
        if stored.started_at is None:
            self.faults.schedule()
        self._hosts = self.plan.hosts()
        self._in_flight_s = self._line_ms = 0.0
        self._foreign: set[tuple[str, int]] = set()
        self._end_s = math.inf if self.plan.duration_s is None else self.plan.duration_s
        self._stored = time.monotonic()
        self._clock: RunClock | None = None
        if stored.started_at is not None:
            with Record(recorder.folder) as record:
                now_s = resumed_time_s(
                    stored.started_at, self.resume.origin, record.length_s, self.plan.slower
                )
            self._set_clock(RunClock(now_s, self.plan.slower))

    @property
    def started(self) -> bool:
        return self._clock is not None

    @property
    def finished(self) -> bool:
        return self.resume.finished

    @property
    def phase(self) -> Phase:
        return "finished" if self.finished else "running" if self.now_s() >= 0 else "waiting"

    @property
    def under_way(self) -> bool:
        return not self.finished and 0 <= self.now_s() <= self._end_s

    @property
    def over(self) -> bool:
        return self.finished or self.now_s() >= self._end_s

    def now_s(self) -> float:
        """Until the clock is set, what it will read then."""
        return -LEAD_S / self.plan.slower if self._clock is None else self._clock.now_s()

    def shown_s(self) -> float:
        """The time for people, which stands still outside the run."""
        return min(max(self.now_s(), 0.0), self._end_s)

    def start(self) -> None:
        self._set_clock(RunClock(self.now_s(), self.plan.slower))
        self.recorder.put_start(time.time() + LEAD_S)

    def undelivered(self) -> list[str]:
        """The live stations that have yet to hand in their last telemetry."""
        return self.stations.other_than("finished", "killed", "silent", "missing")

    async def finish_if_due(self) -> None:
        if self.finished or not self.over:
            return
        over_s = (self.now_s() - self._end_s) * self.plan.slower
        quiet_s = min(over_s, time.monotonic() - self._stored)
        awaited = self.stations.other_than("finished", "killed")
        if not awaited or quiet_s > max(_LAST_BATCHES_S, *map(self.stations.patience_s, awaited)):
            self.recorder.put_end(self._end_s)
            await self.save()
            await self.recorder.settle()  # before anyone is told, and copies the file
            self.remember(finished=True)
            log.info("run %s is finished", self.id)

    def remember(self, **keys: Any) -> None:
        if (resume := self.resume.model_copy(update=keys)) != self.resume:
            self.resume = resume
            self.recorder.put_resume(resume)

    def note(self, kind: str, subject: str, text: str) -> None:
        log.warning("%s", text)
        outbox = self.telemetry.outboxes["console"]
        outbox.add_note(Note(time_s=self.shown_s(), kind=kind, subject=subject, text=text[:2000]))
        outbox.seal(b"", final=False)

    def fail(self, check_in: CheckIn, cause: str) -> None:
        name = check_in.station
        before = self.stations.failures.get(name)
        self.stations.failures[name] = Failure(check_in.incarnation, cause)
        if not (before and before.cause == cause):
            self.note("unjoined" if check_in.phase == "starting" else "failed", name, cause)

    async def hear(self, check_in: CheckIn, caller: str) -> bool:
        """Take in a check-in of one of the plan's stations, and say if its batches are stored."""
        name, stored = check_in.station, True
        if check_in.run == self.id:
            stored = await self._take(check_in)
        self.stations.see(check_in, caller, self.now_s(), stored=stored)
        known = self.resume.incarnations.get(name)
        if check_in.run is None and known is not None and check_in.incarnation < known:
            return stored  # the reply tells it of the higher number, and it takes the next
        if (known, self.resume.addresses.get(name)) != (check_in.incarnation, check_in.address):
            if known not in (None, check_in.incarnation) and self.under_way:
                self.note("restarted", name, f"the process of {name} restarted")
            self.remember(
                incarnations=self.resume.incarnations | {name: check_in.incarnation},
                addresses=self.resume.addresses | {name: check_in.address},
            )
        return stored

    def instructions(self, station: str) -> Instructions:
        dial = self.resume.dial
        instructions = Instructions(
            revision="",
            links={
                link.name: dial[link.name]
                for link in self.plan.links
                if self._hosts[link.dialer] == station and link.name in dial
            },
            air=dial.get(air) if (air := self.plan.air) else None,
            faults=self.faults.of_station(station, self.now_s()),
            events=[event.model_dump(exclude_none=True) for event in self.events],
        )
        instructions.revision = hashlib.sha256(instructions.model_dump_json().encode()).hexdigest()[
            :16
        ]
        return instructions

    async def save(self) -> None:
        """Write all that is pending; what a full disk refuses stays pending."""
        if self.under_way and self._in_flight_s != (in_flight_s := self.stations.in_flight_s()):
            self._in_flight_s = in_flight_s
            self.recorder.put_value("in_flight_s", in_flight_s)
        await self.recorder.flush()
        for name, outbox in self.telemetry.outboxes.items():
            if (batches := outbox.choose()[0]) and await self.recorder.store(name, batches):
                outbox.forget(batches)
        if self.finished:
            await self.recorder.settle()

    async def close(self) -> None:
        if self.started:
            self.recorder.put_end(self.shown_s())
        await self.save()
        self.recorder.release()

    async def _take(self, check_in: CheckIn) -> bool:
        name, software, stored = check_in.station, check_in.software, True
        if check_in.time_s is not None:
            self._catch_up(name, check_in.time_s)
        if check_in.load:
            self.overload.of_station(name, check_in.load)
        if check_in.round_trip_ms > self._line_ms and check_in.phase == "running":
            self._line_ms = check_in.round_trip_ms
            self.recorder.put_value("check_in_ms", self._line_ms)
        if check_in.error:
            self.fail(check_in, check_in.error)
        if check_in.batches:
            stored = await self.recorder.store(name, check_in.batches, check_in.owed_from_s)
            self._stored = time.monotonic() if stored else self._stored
            if software != SOFTWARE and (name, check_in.incarnation) not in self._foreign:
                self._foreign.add((name, check_in.incarnation))
                runs = software or "a program that does not name itself, such as an earlier release"
                self.note("foreign", name, f"{name} runs {runs}, and not {SOFTWARE}")
        failure = self.stations.failures.get(name)
        if failure and failure.incarnation != check_in.incarnation and not check_in.error:
            del self.stations.failures[name]
        return stored

    def _set_clock(self, clock: RunClock) -> None:
        self._clock = clock
        self.remember(origin=clock.origin)

    def _catch_up(self, station: str, time_s: float) -> None:
        if self._clock and not self.finished and (step_s := self._clock.catch_up(time_s)):
            self._set_clock(self._clock)
            self.recorder.put_start(self._clock.wall_origin())
            text = f"the console's clock was {step_s:.1f} s behind {station}'s, and moved forward"
            self.note("stalled", "console", text)
