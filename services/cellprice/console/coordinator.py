"""The console's work: starting and ending runs, answering stations, and following the proxy."""

import asyncio
import contextlib
import logging
import time
from pathlib import Path

from cellprice.building.kinds import kind_named, with_method
from cellprice.console import analysis, proxy_sync
from cellprice.console.check_ins import CheckIns
from cellprice.console.proxy_client import ProxyClient
from cellprice.console.run import ConsoleRun
from cellprice.console.run_folders import RunFolders
from cellprice.errors import CellpriceError, InputError, MachineLimitError
from cellprice.files import Json
from cellprice.scenario.plan import Plan
from cellprice.service.problems import Problems
from cellprice.wire.telemetry import SOFTWARE, CheckIn, CheckInReply
from cellprice.words import slowed_words

log = logging.getLogger(__name__)

WAIT_FOR_MISSING_S = 15.0
"""From the first station's being ready until the run starts without the missing ones."""
_WAIT_FOR_PREPARING_S = 90.0
"""Likewise for one that has checked in, and may be fetching its plan or compiling its loops."""
_LAST_DELIVERY_S = 1.5
_PROXY_START_S = 2.0
_TICK_S = 0.25
_EAGER_TICK_S = 0.05
FEW_LINKS = 100
"""With more, the console has no time to spare."""
_LONG_TICK_S = 0.5
"""A visit to the proxy takes time for every link, at both ends."""
_EVALUATE_S = 5.0
_REST_PER_WORK = 10
_CHOOSING_S, _CHOOSING_UNWATCHED_S = 12.0, 60.0
"""For so long, by the wall clock, a run may be started over. Load can grow when a fault begins."""


class Coordinator:
    def __init__(
        self, folders: RunFolders, proxy: ProxyClient, *, choose_slower: bool = False
    ) -> None:
        self._watched = False
        self.folders = folders
        self.proxy = proxy
        self.problems = Problems()
        self._check_ins = CheckIns(self.problems)
        self.changing = asyncio.Lock()
        """Held while the proxy and the run's faults are made to agree."""
        self._proxy_problem: str | None = "not asked yet"
        self._first_ready: float | None = None
        self._announced: list[str] = []
        kind_named(folders.plan.kind).trust(folders.plan)
        last = folders.last()
        self.run = ConsoleRun(last or folders.new(folders.plan))
        self.may_start_over = choose_slower and last is None
        """A run that does not fit starts over, slower, unless that would undo a user's work."""
        self.undecided = folders.numbered and self.run.started and self.run.resume.stopped
        """The last run was stopped: the first station to check in tells if it is still going."""
        self._outlived = self.run if self.undecided and self.run.over else None
        """Its time ran out meanwhile, so it is taken up only for its last telemetry."""
        if not self.undecided:
            self._take_up()

    def waiting_for(self) -> list[str]:
        run = self.run
        if self.undecided:
            return [station.name for station in run.plan.stations]
        if run.finished:
            return []
        if run.started:
            names = run.stations.other_than("ready", "running", "paused", "delivering", "finished")
        else:
            names = run.stations.other_than("ready")
        return ["proxy", *names] if self._proxy_problem else names

    def shown_problems(self) -> list[str]:
        """A browser fails handshakes too, so those count only while a station is awaited."""
        awaited = self.run.stations.such_as("missing", "silent")
        return sorted(t for key, t in self.problems.current().items() if key != "tls" or awaited)

    async def check_in(self, check_in: CheckIn, caller: str) -> CheckInReply:
        if self.undecided:
            await self._decide(check_in.run)
        if self.may_start_over:
            self._start_over_if_overloaded()
        reply = await self._check_ins.answer(self.run, check_in, caller)
        reply.software = SOFTWARE
        if not self.run.started and check_in.station in self.run.stations:
            reply.waiting_for = self.waiting_for()
        return reply

    def folder_to_show(self) -> Path:
        """For the dashboard: someone is watching."""
        self._watched = True
        return self.run.recorder.folder

    async def new_run(self, method: str | None, slower: float | None) -> None:
        async with self.changing:
            self.may_start_over, present = False, self.run.plan
            plan = with_method(self.folders.plan, method or present.method)
            await self._replace(plan.model_copy(update={"slower": slower or present.slower}))

    async def follow_proxy(self) -> None:
        """Runs until cancelled. Raises if the proxy refuses the scenario's own faults."""
        while True:
            began = time.monotonic()
            async with self.changing:
                await self._visit_proxy()
            usual_s = _TICK_S if len(self.run.plan.links) <= FEW_LINKS else _LONG_TICK_S
            tick_s = usual_s * self.run.plan.telemetry_slower if self.run.started else _EAGER_TICK_S
            await asyncio.sleep(max(tick_s - (time.monotonic() - began), _EAGER_TICK_S))

    async def keep_record(self) -> None:
        """Runs until cancelled, apart from the proxy, which may hang."""
        while True:
            run = self.run
            if not self.undecided:
                if run.under_way:
                    run.telemetry.of_console(run.now_s())
                run.faults.forget_old(run.now_s())
                await run.finish_if_due()
                await run.save()
                if run is self._outlived and run.finished:
                    await self.new_run(self.folders.plan.method, self.folders.plan.slower)
                self._announce()
            await asyncio.sleep(_TICK_S * (run.plan.telemetry_slower if run.under_way else 1))

    async def keep_evaluations(self) -> None:
        """Runs until cancelled. Where no launcher will do so at the end, it stores in the record
        what judging takes from the user's code, resting long enough to disturb little."""
        plan = self.folders.plan
        wanted = self.folders.numbered and kind_named(plan.kind).judged_by_code(plan)
        while True:
            run, began = self.run, time.monotonic()
            if wanted and run.phase != "waiting" and not self.undecided:
                with contextlib.suppress(CellpriceError):
                    entries = await asyncio.to_thread(analysis.to_keep, run.recorder.folder)
                    for key, value in entries.items():
                        run.recorder.put_value(key, value)
            await asyncio.sleep(max(_EVALUATE_S, _REST_PER_WORK * (time.monotonic() - began)))

    async def stop(self) -> None:
        """Give stations that are stopping too the time to hand in their last telemetry."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LAST_DELIVERY_S):
                while self.run.started and self.run.undelivered():
                    await asyncio.sleep(0.02)
        if self.undecided:
            self.run.recorder.release()
        else:
            self.run.remember(stopped=True)
            await self.run.close()

    def _take_up(self) -> None:
        run = self.run
        self.undecided, self._first_ready = False, None
        run.remember(stopped=False)
        log.info("run %s, method %s, is kept in %s", run.id, run.plan.method, run.recorder.folder)
        if run.finished:
            log.warning("that run is finished: start another on the dashboard, or give a new --out")
        elif run.started:
            run.recorder.put_end(None)
            run.note("restarted", "console", "the console restarted and resumed the run")

    async def _decide(self, station_run: str | None) -> None:
        async with self.changing:
            if self.undecided and station_run == self.run.id:
                self._take_up()
            elif self.undecided:
                await self._replace(self.folders.plan)

    async def _replace(self, plan: Plan) -> None:
        recorder = await asyncio.to_thread(self.folders.new, plan)
        old, undecided, self.run = self.run, self.undecided, ConsoleRun(recorder)
        self._take_up()
        if undecided:
            old.recorder.release()
        else:
            old.remember(successor=recorder.folder.name)
            await old.close()

    def _start_over_if_overloaded(self) -> None:
        run, plan = self.run, self.run.plan
        choosing_s = _CHOOSING_S if self._watched else _CHOOSING_UNWATCHED_S
        by_hand = any(entry.source != "scenario" for entry in run.faults.entries.values())
        if by_hand or run.finished or run.now_s() * plan.slower > choosing_s:
            self.may_start_over = False
        elif (slower := run.overload.slower_needed() or plan.slower) > plan.slower:
            log.warning("the machine cannot keep up: starting over, %s", slowed_words(slower))
            slowed = plan.model_copy(update={"slower": slower})
            self.run = ConsoleRun(self.folders.instead_of(run.recorder, slowed))
            self._take_up()

    async def _visit_proxy(self) -> None:
        run = self.run
        if self.undecided:
            return
        if run.finished:
            with contextlib.suppress(CellpriceError):  # the proxy may serve others after the run
                await self.proxy.keep_slower(1.0)
            return
        try:
            state = await proxy_sync.link_up(self.proxy, run)
            proxy_sync.name_unreachable(run, state, self.problems)
            if not run.started:
                await self._start_if_ready(state)
            elif run.now_s() >= 0:
                if run.under_way:
                    run.telemetry.of_proxy(run.now_s(), state)
                    run.overload.of_proxy(state["cpu_s"])
                await proxy_sync.reconcile(self.proxy, run, state)
        except (_UnplaceableError, MachineLimitError):
            raise
        except CellpriceError as error:
            self._proxy_problem = str(error)
        else:
            self._proxy_problem = None
        self.problems.report("proxy", self._proxy_problem, after_s=_PROXY_START_S)

    async def _start_if_ready(self, state: Json) -> None:
        run = self.run
        missing = run.stations.other_than("ready")
        if len(missing) == len(run.plan.stations):
            self._first_ready = None
            return
        self._first_ready = self._first_ready or time.monotonic()
        complete = not missing and len(state["links"]) == len(run.plan.links)
        if complete and run.stations.connecting():
            return
        preparing = set(missing).difference(run.stations.such_as("missing"), run.stations.failures)
        wait_s = _WAIT_FOR_PREPARING_S if preparing else WAIT_FOR_MISSING_S
        if not complete and time.monotonic() - self._first_ready < wait_s:
            return
        try:
            await proxy_sync.place_schedule(self.proxy, run, state)
        except InputError as error:
            raise _UnplaceableError(f"the scenario's faults cannot be placed: {error}") from None
        # Set after the proxy has answered, so that no message gets ahead of a starting fault.
        run.start()
        run.remember(proxy_incarnation=state["incarnation"])
        log.info("run %s starts", run.id)
        if missing:
            run.note("missing", missing[0], f"the run started without {', '.join(missing)}")
        await run.save()

    def _announce(self) -> None:
        waiting = self.waiting_for()
        if waiting and waiting != self._announced:
            log.info("waiting for %s", ", ".join(waiting))
        self._announced = waiting


class _UnplaceableError(InputError):
    """Waiting would not help."""
