"""The air of a live run. Each process of cells sends its true running totals to the macro
station, whose radio gives the machine what users measure, as a message that the journal keeps."""

import asyncio
import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

import httpx
import numpy as np

from cellprice.building.network import measuring_of
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MEASUREMENTS
from cellprice.errors import RefusedMessageError
from cellprice.machine import Arrival, Body, Machine, Vector
from cellprice.radio.air import AirSum, Totals
from cellprice.radio.measurement import Meters
from cellprice.scenario.model import Measurement
from cellprice.scenario.plan import Plan
from cellprice.station.clock import SlotClock
from cellprice.station.journal import Journal
from cellprice.wire.dial import Dialer
from cellprice.wire.endpoint import Moment
from cellprice.wire.spares import SpareBudget
from cellprice.wire.stream import Stream

_PATIENCE_S = 1.25
"""A process that stalls for up to a second still runs its slots, so they are waited for."""
_MOST_AHEAD_S = 10.0
_ANSWER_S = 0.5
"""The macro station answers only so that a dialer knows its stream to be alive."""
_RETRY_S = 0.1
_OPENING_S = 0.5
"""Of the wall clock."""
_ROUNDING = 1e-6
"""Of a slot."""

OpenStream = Callable[[str, Callable[[str], Body], Callable[[str, Arrival], None]], Stream]
"""From a link's name, what gives its messages and what takes them."""


class Air(ABC):
    """One station's end. Times are the run's true ones."""

    def __init__(self, plan: Plan, clock: SlotClock) -> None:
        self.due_s = self.wake_s = math.inf
        """From when it needs ``before_slot``, and when it needs a turn."""
        self.listening: dict[str, Stream] = {}
        self.totals: dict[str, float] = {}
        """Running ones, for the record."""
        self._plan, self._clock = plan, clock
        table = Measurement.model_validate(plan.spec["measurement"])
        self._measuring = measuring_of(table, plan.slot_s)
        self._every = self._measuring.every_slots
        self._users = [user["name"] for user in plan.spec["users"]]
        self.dialer: Dialer | None = None
        self._dialed_at = -math.inf

    @property
    def opening(self) -> bool:
        """A cell that joined a run now would transmit unheard."""
        unopened = self.dialer is not None and not self.dialer.opened
        return unopened and time.monotonic() < self._dialed_at + _OPENING_S

    def start(self, journal: Journal, now: Moment) -> None:
        self._journal = journal
        self.after_jump(0.0)
        self.after_turn(now, paused=False)

    @abstractmethod
    def before_slot(self, deadline_s: float) -> None: ...

    @abstractmethod
    def after_jump(self, from_s: float) -> None:
        """The slots from then up to the journal's next were left out."""

    @abstractmethod
    def after_turn(self, now: Moment, *, paused: bool) -> None: ...

    def finish(self, now: Moment) -> None:  # noqa: B027 - only cells have something to say
        """The process runs no more slots."""

    def dial(self, client: httpx.AsyncClient, run: str, url: str) -> None:  # noqa: B027 - likewise
        """``url`` is that of the proxy's listener for the air."""

    async def close(self) -> None:
        tasks = self.dialer.close() if self.dialer else []
        for stream in self.listening.values():
            stream.close()
        await asyncio.gather(*tasks, return_exceptions=True)

    @property
    def _next_slot_s(self) -> float:
        return self._clock.deadline_s(self._journal.slot)

    def _slot_at(self, time_s: float) -> int:
        return math.floor(time_s / self._plan.slot_s + 2 * _ROUNDING)

    def _time_of(self, slot: int) -> float:
        return (slot - _ROUNDING) * self._plan.slot_s


class _Sending(Air):
    """It goes on through a pause, with totals that stand still. Under a clock fault a slot counts
    for as long as it truly lasts."""

    def __init__(
        self, plan: Plan, clock: SlotClock, name: str, cells: CellMachine, open_stream: OpenStream
    ) -> None:
        super().__init__(plan, clock)
        self._cells = cells
        self._stream = open_stream(_link_of(name), self._oldest_unsent, lambda *_: None)
        self._unsent: deque[Totals] = deque(maxlen=self._slot_at(_PATIENCE_S) // self._every + 2)
        self._period = self._counted = self._slots_run = 0
        """The next period to begin, and the true and the machine's own slots in ``_total``."""
        self._total = self._caused = self._level = np.zeros(len(self._users))

    def before_slot(self, deadline_s: float) -> None:
        self._count_until(deadline_s, transmitting=True)

    def after_jump(self, from_s: float) -> None:
        self._count_until(from_s, transmitting=True)
        self._count_until(self._next_slot_s, transmitting=False)

    def after_turn(self, now: Moment, *, paused: bool) -> None:
        if now.seconds >= self.due_s:
            self._count_until(min(self._next_slot_s, now.seconds), transmitting=True)
            if paused:
                self._count_until(now.seconds, transmitting=False)
            elif self.dialer:
                self.dialer.tend(now.seconds)
        self._send(now)

    def finish(self, now: Moment) -> None:
        self._count_until(min(self._next_slot_s, now.seconds), transmitting=True)
        self._unsent.append(Totals(self._period, self._total, last=True))
        self._send(now)

    def dial(self, client: httpx.AsyncClient, run: str, url: str) -> None:
        if self.dialer:
            if self.dialer.url == url:
                return
            self.dialer.close()
        every_s, retry_s = self._every * self._plan.slot_s, _RETRY_S * self._plan.slower
        self.dialer = Dialer(client, url, run, self._stream, every_s, SpareBudget(0), retry_s)
        self._dialed_at = time.monotonic()

    def _count_until(self, time_s: float, *, transmitting: bool) -> None:
        if slots := self._cells.slots_run - self._slots_run:
            caused = self._cells.caused()
            self._level = (caused - self._caused) / slots
            self._caused, self._slots_run = caused, self._cells.slots_run
        until, level = self._slot_at(time_s), self._level * transmitting
        self._period = max(self._period, until // self._every - (self._unsent.maxlen or 0))
        while (begins := self._period * self._every) <= until:
            self._add(level, begins)
            self._unsent.append(Totals(self._period, self._total))
            self._period += 1
        self._add(level, until)
        self.due_s = self.wake_s = self._time_of(begins)

    def _add(self, level: Vector, until: int) -> None:
        if until > self._counted:
            self._total, self._counted = self._total + level * (until - self._counted), until

    def _oldest_unsent(self, link: str) -> Body:
        period, caused, last = self._unsent.popleft()
        return {"period": [period], "caused": caused.tolist(), "last": [float(last)]}

    def _send(self, now: Moment) -> None:
        while self._unsent and self._stream.send(now):
            pass


class _Receiving(Air):
    """A measurement that is not complete when it is due comes late. Those that pile up behind it
    follow at one a slot."""

    def __init__(self, plan: Plan, clock: SlotClock, open_stream: OpenStream) -> None:
        super().__init__(plan, clock)
        self.totals = {"air_late_total": 0, "air_late_ms_total": 0}
        links = [_link_of(each.name) for each in plan.stations if each.role == "scbs"]
        self.listening = {link: open_stream(link, lambda _: {}, self._take) for link in links}
        self._sum = AirSum(links, len(self._users), self._every, self._slot_at(_PATIENCE_S))
        self._meters = Meters(self._measuring, self._users, [plan.seed])
        self._answered_s = self._turn_s = 0.0

    def before_slot(self, deadline_s: float) -> None:
        complete = self._sum.complete_before()
        if self._clock.deadline_s(self._journal.slot + 1) - deadline_s > self._time_of(self._every):
            # Slots this long would never catch up.
            self._sum.skip_to(int(min(complete - 1, self._newest_due(deadline_s))))
        if (period := self._sum.period) < complete and period <= self._newest_due(deadline_s):
            self._give(period, deadline_s)
        self.due_s = self._time_of(self._due_slot(self._sum.period))

    def after_jump(self, from_s: float) -> None:
        self._sum.skip_to(self._newest_due(self._next_slot_s - self._plan.slot_s) + 1)
        self.due_s = self._turn_s = self._next_slot_s

    def after_turn(self, now: Moment, *, paused: bool) -> None:
        self._turn_s = max(now.seconds, 0.0)
        if now.seconds - self._answered_s >= _ANSWER_S:
            self._answered_s = now.seconds
            for stream in self.listening.values():
                stream.send(now)

    def _due_slot(self, period: int) -> int:
        return (period + 1) * self._every + self._measuring.delay_slots

    def _newest_due(self, time_s: float) -> int:
        return (self._slot_at(time_s) - self._due_slot(0)) // self._every

    def _give(self, period: int, deadline_s: float) -> None:
        edges_s = (self._time_of(each * self._every) for each in (period, period + 1))
        first, end = map(self._clock.slots_due, edges_s)
        measured = self._meters.read(period, self._sum.take())
        body: Body = {"slots": [min(first, end - 1), end], "measured": measured.tolist()}
        self._journal.receive(MEASUREMENTS, Arrival(body, 0, None))
        late_slots = self._slot_at(deadline_s) - self._due_slot(period)
        self.totals["air_late_total"] += late_slots > 0
        self.totals["air_late_ms_total"] += late_slots * self._plan.slot_s * 1e3

    def _take(self, link: str, arrival: Arrival) -> None:
        body, users = arrival.body, len(self._users)
        sizes = {key: len(row) for key, row in body.items()}
        if sizes != {"period": 1, "caused": users, "last": 1}:
            raise RefusedMessageError(f"the air takes a period, {users} values of caused, and last")
        totals = Totals(int(body["period"][0]), np.array(body["caused"]), bool(body["last"][0]))
        if not 0 <= totals.period <= self._slot_at(self._turn_s + _MOST_AHEAD_S) // self._every + 1:
            raise RefusedMessageError("that period is not one of the run so far")
        self._sum.add(link, arrival.incarnation, totals, self._slot_at(self._turn_s))


def air_of(
    plan: Plan, name: str, clock: SlotClock, machine: Machine, opener: OpenStream
) -> Air | None:
    if not plan.air:
        return None
    if isinstance(machine, CellMachine):
        return _Sending(plan, clock, name, machine, opener)
    return _Receiving(plan, clock, opener)


def _link_of(station: str) -> str:
    """No cell's name holds a slash."""
    return f"air/{station}"
