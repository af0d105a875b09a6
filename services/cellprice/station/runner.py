"""One incarnation of a station in one run: its machine, driven in real time."""

import asyncio
import logging
import math
import os
import signal
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from cellprice.errors import CellpriceError, RefusedMessageError
from cellprice.machine import Arrival, Body, Machine
from cellprice.plugins import describe_error
from cellprice.record.sampling import sample_period_s
from cellprice.scenario.model import Event
from cellprice.scenario.plan import Plan
from cellprice.service.memory import resident_mb
from cellprice.station.air import air_of
from cellprice.station.clock import SlotClock, Turns
from cellprice.station.faults import NodeFaults
from cellprice.station.journal import Journal
from cellprice.station.links import Links
from cellprice.station.outbox import Outbox
from cellprice.station.run_clock import RunClock
from cellprice.wire.endpoint import Endpoint, Moment
from cellprice.wire.stream import Stream
from cellprice.wire.telemetry import SAMPLE_S, Instructions, Load, Note

log = logging.getLogger(__name__)

_SNAPSHOT_S = 30.0
_CATCH_UP_S = 1.0
"""Slots overdue by more than this are left out, and counted as late."""
_BATCH_S = 0.25
"""A machine too slow for its slots still gets back to its sockets this often, by the wall clock."""
_LONGEST_BATCH_S = 1.0
"""So that the newest telemetry is a small piece, however long a check-in takes."""
_TIMER_S = 0.001
"""The loop's timers are this coarse on any machine."""
_OWN_FIELDS = ("slots", "late_slots", "lag_total", "cpu_s", "rss_mb")


class Runner:
    """It works in turns, a few milliseconds apart. A turn runs the slots that have fallen due,
    gives the machine each message between the two slots at which it came, and then sends. That
    changes no value, and costs far less than waking the machine for every slot and message."""

    def __init__(self, run: str, plan: Plan, name: str, incarnation: int, machine: Machine) -> None:
        self.run = run
        self.plan = plan
        self.incarnation = incarnation
        self.machine = machine
        self.slots = 0
        self.late_slots = 0
        self._stepped, self._stepping_s = 0, 0.0
        self._lag_total = 0.0
        """How late its turns were in milliseconds, integrated over seconds."""
        self.error: str | None = None
        self.finished = False
        self.awake = asyncio.Event()
        self.awake.set()
        self._name = name
        self._clock = SlotClock(plan.slot_s)
        self._sample_s = sample_period_s(plan)
        self._faults, self._had_faults = NodeFaults(), False
        self._end_s = math.inf if plan.duration_s is None else plan.duration_s
        self._turns = Turns(plan.slot_s, plan.report_every_s)
        self.links = Links(plan, plan.station(name), self._turns, self._open_stream)
        self.air = air_of(plan, name, self._clock, machine, self._open_air)
        self._own_fields = (*_OWN_FIELDS, *(self.air.totals if self.air else ()))
        own = {field: [name] for field in self._own_fields}
        self.outbox = Outbox(incarnation, machine.columns | self.links.columns | own)
        self._events = deque(sorted(plan.events, key=lambda event: event.at))
        self._live_events = 0
        self.run_clock: RunClock | None = None
        self._arrivals: list[tuple[float, Callable[[Moment], None]]] = []

    @property
    def started(self) -> bool:
        return self.run_clock is not None

    def now_s(self) -> float:
        assert self.run_clock is not None
        return self.run_clock.now_s()

    def start(self, now_s: float) -> None:
        """Set the clock; a run that is under way is joined at its present slot."""
        self.run_clock = RunClock(now_s, self.plan.slower)
        self._born_s = now_s
        self._journal = Journal(self.machine, self._clock.slots_due(now_s))
        if self.air:
            self.air.start(self._journal, self._moment())
        self._began = Moment(max(now_s, 0.0), self._journal.slot)
        self._sample_next(math.ceil(self._began.seconds / self._sample_s))
        self._snapshot_s = self._sealed_s = now_s
        self._cpu_before_s = time.process_time()
        self._rss_mb = resident_mb()

    def take_instructions(self, instructions: Instructions) -> None:
        self._faults = NodeFaults(instructions.faults)
        self._had_faults |= bool(instructions.faults)
        if fresh := instructions.events[self._live_events :]:
            self._live_events = len(instructions.events)
            events = [*self._events, *map(Event.model_validate, fresh)]
            self._events = deque(sorted(events, key=lambda event: event.at))

    def note(self, kind: str, subject: str, text: str) -> None:
        log.log(logging.WARNING if kind in ("lost", "stalled") else logging.INFO, "%s", text)
        self.outbox.add_note(
            Note(time_s=max(self.now_s(), 0), kind=kind, subject=subject, text=text)
        )

    async def keep_time(self) -> None:
        """Run slots until the run ends."""
        while not self.finished:
            self.take_turn()
            if self.now_s() - self._sealed_s > _LONGEST_BATCH_S:
                self.seal()
            slot = self._turns.of(self._journal.slot)
            wait_s = self._clock.deadline_s(slot) - self.now_s() if self.awake.is_set() else 1.0
            if self.air:
                wait_s = min(wait_s, self.air.wake_s - self.now_s())
            # The loop's timers count whole milliseconds: rounding up spares a wake-up too early.
            await asyncio.sleep(math.ceil(min(wait_s, SAMPLE_S) * self.plan.slower * 1e3) / 1e3)
        await self.close()

    def take_turn(self) -> None:
        if self._had_faults:
            self._apply_faults(self.now_s())
        if self._run_due_slots():
            self.links.send_due(self._moment)
        if self.air and not self.finished:
            self.air.after_turn(self._moment(), paused=not self.awake.is_set())

    async def close(self) -> None:
        await self.links.close()
        if self.air:
            await self.air.close()

    def load(self) -> Load:
        """An overloaded station leaves work out, so its need is taken from the cost of the rest."""
        stepping = self._stepping_s / max(self._stepped, 1) / self.plan.slot_s
        needs = stepping + self.links.needs_slower()
        return Load(slots=self.slots, late_slots=self.late_slots, needs_slower=needs)

    def problem(self) -> str | None:
        """That of the first link that has never worked."""
        dialers = [*self.links.dialers(), self.air.dialer if self.air else None]
        problems = (dialer.problem for dialer in dialers if dialer and not self.finished)
        return next(filter(None, problems), None)

    def seal(self) -> None:
        """Close the present batch of telemetry."""
        if self.started and not self.finished:
            self._seal(final=False)

    def finish(self) -> None:
        if self.started and not self.finished:
            self._seal(final=True)
            self._fall_silent()
        self.finished = True
        self.awake.set()

    def _fall_silent(self) -> None:
        if self.air:
            self.air.finish(self._moment())

    def _seal(self, *, final: bool) -> None:
        now_s = self._sealed_s = self.now_s()
        if self.awake.is_set():
            for change in self.links.changes(now_s, self._began):
                self.note(*change)
        snapshot = now_s - self._snapshot_s >= _SNAPSHOT_S
        if snapshot:
            self._snapshot_s = now_s
        self._rss_mb = resident_mb()
        self.outbox.seal(self._journal.turn_page(snapshot=snapshot), final=final)

    def _open_stream(self, link: str) -> Stream:
        return Stream(
            Endpoint(self.run, link, self.incarnation),
            run_due_slots=self._run_due_slots,
            in_turn=self._in_turn,
            body=self._body,
            deliver=self._deliver,
            awake=self.awake,
            connections=self.plan.connections,
        )

    def _open_air(
        self, link: str, body: Callable[[str], Body], deliver: Callable[[str, Arrival], None]
    ) -> Stream:
        return Stream(
            Endpoint(self.run, link, self.incarnation),
            run_due_slots=self._run_due_slots,
            in_turn=self._in_turn,
            body=body,
            deliver=deliver,
            awake=self.awake,
            every_line=True,
        )

    def _body(self, link: str) -> Body | None:
        try:
            return self.machine.message(link)
        except Exception as error:  # a user's own method can raise anything
            self.fail(error)
            return None

    def _deliver(self, link: str, arrival: Arrival) -> None:
        try:
            self._journal.receive(link, arrival)
        except RefusedMessageError:
            raise
        except Exception as error:  # a user's own method can raise anything
            self.fail(error)

    def _apply_faults(self, now_s: float) -> None:
        if self._faults.fatal(self._born_s, now_s):
            log.warning("killed by a fault")
            self._fall_silent()
            os.kill(os.getpid(), signal.SIGKILL)
        paused = self._faults.holds("pause", now_s) and now_s < self._end_s
        if paused and self.awake.is_set():
            log.warning("paused by a fault")
            self._run_due_slots()
            self.awake.clear()
        elif not paused and not self.awake.is_set():
            self._skip_to(now_s)
            self.awake.set()
        speed = self._faults.clock_speed(now_s)
        self._clock.set_speed(speed, now_s)

    def _skip_to(self, now_s: float) -> int:
        """Leave out the slots and samples before ``now_s``, and say how many slots that was."""
        skipped = max(self._clock.slots_due(now_s) - self._journal.slot, 0)
        from_s = self._clock.deadline_s(self._journal.slot)
        self._journal.jump(self._journal.slot + skipped)
        if self.air:
            self.air.after_jump(from_s)
        self._sample_next(max(self._next_sample, math.ceil(now_s / self._sample_s)))
        return skipped

    def _in_turn(self, take: Callable[[Moment], None]) -> None:
        if self.run_clock and not self.finished:
            self._arrivals.append((self.run_clock.now_s(), take))

    def _run_due_slots(self) -> Moment | None:
        """Run what is due, and give the time; None while the station takes no messages."""
        if self.finished or self.run_clock is None or not self.awake.is_set():
            return None
        now_s = self.run_clock.now_s()
        try:
            self._catch_up(min(now_s, self._end_s))
        except Exception as error:  # a user's own method can raise anything
            self.fail(error)
        if now_s >= self._end_s:
            self.finish()
        return None if self.finished else self._moment()

    def _catch_up(self, until_s: float) -> None:
        arrivals, self._arrivals = self._arrivals, []
        behind_s = until_s - self._clock.deadline_s(self._journal.slot)
        if behind_s > _CATCH_UP_S:
            missed = self._skip_to(until_s)
            self.slots += missed
            self.late_slots += missed
            self._lag_total += behind_s * 1e3 * behind_s / 2
            self.note(  # the verdict reads the length from these words
                "stalled", self._name, f"fell {behind_s:.1f} s behind and missed {missed} slots"
            )
        stop_s, due_s = until_s + _BATCH_S / self.plan.slower, -math.inf
        for came_s, take in arrivals:
            if came_s > until_s or self.finished:
                break
            if came_s >= due_s:
                due_s = self._run_until(came_s, stop_s)
            take(Moment(came_s, self._journal.slot))
        if due_s < math.inf and not self.finished:
            self._run_until(until_s, stop_s)

    def _moment(self) -> Moment:
        return Moment(self.now_s(), self._journal.slot)

    def _run_until(self, until_s: float, stop_s: float) -> float:
        """When the next slot or sample is due; infinity if the clock passed ``stop_s`` first."""
        journal, clock = self._journal, self._clock
        first, due, began = journal.slot, clock.slots_due(until_s), time.monotonic()
        in_time = True
        while journal.slot < due and in_time:
            in_time = self._run_some(due) <= stop_s
        if in_time:
            self._sample_until(until_s)
        self._stepped += journal.slot - first
        self._stepping_s += time.monotonic() - began
        return min(clock.deadline_s(journal.slot), self._sample_due_s) if in_time else math.inf

    def _run_some(self, due: int) -> float:
        """Slots of one turn, with no event or sample between them. Gives the time of doing so."""
        journal, clock, events, slot = self._journal, self._clock, self._events, self._journal.slot
        deadline_s, turn = clock.deadline_s(slot), self._turns.of(slot)
        while events and events[0].at <= deadline_s:
            journal.apply(events.popleft().model_dump(exclude_none=True))
        self._sample_until(deadline_s)
        next_s = min(events[0].at, self._sample_due_s) if events else self._sample_due_s
        if self.air:
            if deadline_s >= self.air.due_s:
                self.air.before_slot(deadline_s)
            next_s = min(next_s, self.air.due_s)
        fitting = int(_BATCH_S * self._stepped / (self._stepping_s or math.inf))
        end = min(due, turn + 1, slot + max(fitting, 1))
        while end > slot + 1 and clock.deadline_s(end - 1) >= next_s:
            end -= 1
        now_s = self.now_s()
        journal.run(end)
        late_s = now_s - clock.deadline_s(turn)
        self.slots += end - slot
        if late_s > self.plan.report_every_s:
            self.late_slots += end - slot
        if end > turn:
            lag_s = max(late_s - _TIMER_S / self.plan.slower, 0.0)
            self._lag_total += lag_s * 1e3 * self._turns.apart_s
            self.links.after_slot(turn)
        return now_s

    def _sample_next(self, number: int) -> None:
        self._next_sample = number
        self._sample_due_s = round(number * self._sample_s, 6)

    def _sample_until(self, until_s: float) -> None:
        while (time_s := self._sample_due_s) <= until_s:
            self._sample_next(self._next_sample + 1)
            own = (
                self.slots,
                self.late_slots,
                self._lag_total,
                time.process_time() - self._cpu_before_s,
                self._rss_mb,
                *(self.air.totals.values() if self.air else ()),
            )
            fields: dict[str, Any] = self._journal.sample(time_s)
            fields = fields | self.links.sample(Moment(time_s, self._journal.slot), self._began)
            fields |= zip(self._own_fields, np.array(own)[:, None], strict=True)
            self.outbox.add_sample(time_s, fields)

    def fail(self, error: BaseException) -> None:
        """Stop for good. The console hears the cause at the next check-in."""
        if self.error:
            return
        self.error = describe_error(error)
        log.error("stopped: %s", self.error, exc_info=not isinstance(error, CellpriceError))
        self.finish()
