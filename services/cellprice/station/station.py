"""A station's life: it follows the console's reply, and goes on without them."""

import asyncio
import contextlib
import gc
import logging
import math
import socket
import time
from functools import partial
from pathlib import Path

import httpx

from cellprice.building.code import with_code_found
from cellprice.building.kinds import build_machine
from cellprice.plugins import describe_error
from cellprice.scenario.plan import Plan
from cellprice.service.problems import Problems
from cellprice.station.checkpoint import CHECKPOINT_S, Checkpoint, CheckpointFolder, Header
from cellprice.station.console import ConsoleConnection
from cellprice.station.faults import NodeFaults
from cellprice.station.pace import CHECK_IN_S
from cellprice.station.run_clock import resumed_time_s
from cellprice.station.runner import Runner
from cellprice.wire.telemetry import (
    NAME_TAKEN,
    SAMPLE_S,
    SOFTWARE,
    CheckIn,
    Instructions,
    Phase,
    other_release,
)

log = logging.getLogger(__name__)

_EAGER_CHECK_IN_S = 0.1
_LAST_DELIVERY_S = 1.0


class Station:
    def __init__(
        self,
        name: str,
        address: str,
        console: ConsoleConnection,
        client: httpx.AsyncClient,
        folder: CheckpointFolder,
    ) -> None:
        self.name = name
        self.runner: Runner | None = None
        self._address = address
        self._console = console
        self._client = client
        self._folder = folder
        self._saved = folder.load()
        # Without a checkpoint the wall clock keeps incarnations growing, or else the console does.
        last = self._saved.header.incarnation if self._saved else 0
        self._incarnation = max(time.time_ns() // 10**6, last + 1)
        self._used_up = False
        """This incarnation has sent messages, and was then turned out of the run."""
        self._run: str | None = None
        self._instructions: Instructions | None = None
        self._slower = self._telemetry_slower = 1.0
        self._killed = False
        self._back_s: float | None = None
        self._error: str | None = None
        self._others: list[str] = []
        self._problems = Problems()
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def phase(self) -> Phase:
        runner = self.runner
        if self._killed:
            return "killed"
        if runner is None:
            return "starting"
        if runner.finished:
            return "finished"
        if not runner.started:
            return "ready"
        return "running" if runner.awake.is_set() else "paused"

    def waiting_for(self) -> list[str]:
        if self.runner and self.runner.started:
            return [] if self.runner.finished else self.runner.links.waiting_for()
        return self._others if self._console.reachable else ["console"]

    async def revive(self) -> None:
        """Find the run, and stay dead for as long as a kill fault lasts."""
        await self._check_in()
        while self._killed:
            now_s, wait_s = self._console.run_time_s(self._slower), math.inf
            if now_s is not None and self._back_s is not None and now_s < self._back_s:
                wait_s = (self._back_s - now_s) * self._slower
            await asyncio.sleep(min(wait_s, _EAGER_CHECK_IN_S * self._telemetry_slower))
            await self._check_in()

    async def follow(self) -> None:
        """Check in until cancelled."""
        announced: list[str] = []
        while True:
            stored = await self._check_in()
            runner = self.runner
            if runner is None or not runner.started:
                if (waiting := self.waiting_for()) and waiting != announced:
                    log.info("waiting for %s", ", ".join(waiting))
                announced = waiting
                rest_s = _EAGER_CHECK_IN_S
            else:
                rest_s = 0.0 if stored and runner.outbox else CHECK_IN_S * self._telemetry_slower
            if not (runner and runner.finished):
                rest_s = max(rest_s, self._console.pace.rest_s(behind=not rest_s))
            await asyncio.sleep(rest_s)

    async def stop(self) -> None:
        """Hand the last telemetry to the console, if it is there, and leave a checkpoint."""
        runner, console = self.runner, self._console
        await self._leave()
        if runner and runner.started:
            self._folder.save(self._checkpoint(runner, stopped=True))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LAST_DELIVERY_S + 2 * console.pace.last_s):
                    while runner.outbox:
                        reply = await console.check_in(self._describe(), runner.outbox)
                        if not (reply and reply.stored):
                            break

    def _describe(self) -> CheckIn:
        error = self.runner.error if self.runner else self._error
        problem = self.runner.problem() if self.runner else None
        return CheckIn(
            station=self.name,
            run=self._run,
            incarnation=self._incarnation,
            software=SOFTWARE,
            machine=socket.gethostname(),
            address=self._address,
            phase=self.phase,
            waiting_for=self.waiting_for(),
            connecting=bool(
                self.runner and self.phase == "ready" and self.runner.links.connecting()
            ),
            revision=self._instructions.revision if self._instructions else None,
            time_s=self.runner.now_s() if self.runner and self.runner.started else None,
            load=self.runner.load() if self.runner else None,
            error=error and error[:2000],
            problem=problem and problem[:2000],
        )

    async def _check_in(self) -> bool:
        """One exchange with the console; says whether it stored the telemetry."""
        runner = self.runner
        if runner and not runner.outbox:  # a backlog is cheaper to send in whole batches
            runner.seal()
        reply = await self._console.check_in(self._describe(), runner.outbox if runner else None)
        if reply is None:
            if self._console.status == NAME_TAKEN:
                self._used_up |= bool(runner and runner.started)
                await self._change_run(None)
            else:
                await self._go_on_alone()
            return False
        self._others = reply.waiting_for
        self._problems.report("told", reply.problem)
        if reply.run != self._run and reply.software != SOFTWARE:
            await self._change_run(reply.run)
            self._cannot_join(other_release(SOFTWARE, reply.software))
        elif reply.run != self._run:
            if (last := reply.last_incarnation or 0) > self._incarnation or self._used_up:
                self._incarnation, self._used_up = max(last, self._incarnation) + 1, False
            saved = self._saved if self._saved and self._saved.header.run == reply.run else None
            plan = saved.plan if saved else await self._console.plan(reply.run)
            if plan is None:
                return False
            await self._enter(reply.run, plan, saved)
        self._take_reply(reply.instructions, self._console.run_time_s(self._slower))
        return reply.stored

    async def _go_on_alone(self) -> None:
        saved = self._saved
        if saved is None or saved.header.stopped:
            return
        if self._run is None:
            await self._enter(saved.header.run, saved.plan, saved)
        header = saved.header
        now_s = resumed_time_s(header.started_at, header.origin, header.time_s, self._slower)
        self._take_reply(self._instructions or header.instructions, now_s)

    async def _change_run(self, run: str | None) -> None:
        await self._leave()
        self._run, self._killed = run, False
        self.runner = self._instructions = self._error = self._back_s = None

    def _cannot_join(self, cause: str) -> None:
        self.runner, self._error = None, cause
        log.error("cannot join run %s: %s", self._run, cause)

    async def _enter(self, run: str, plan: Plan, saved: Checkpoint | None) -> None:
        await self._change_run(run)
        self._saved = saved
        self._slower, self._telemetry_slower = plan.slower, plan.telemetry_slower
        try:
            machine = build_machine(with_code_found(plan, [Path.cwd()]), self.name)
            if saved:
                machine.restore(saved.state)
            self.runner = Runner(run, plan, self.name, self._incarnation, machine)
            gc.collect()  # or what compiling left behind would be looked through during a slot
        except Exception as error:  # a user's own method can raise anything
            self._cannot_join(describe_error(error))

    def _take_reply(self, instructions: Instructions | None, now_s: float | None) -> None:
        runner = self.runner
        self._instructions = instructions or self._instructions
        if runner is None or runner.finished:
            return
        if now_s is None:
            if not self._others and runner.links.connecting():
                self._dial(runner)
            return
        if runner.air and self._instructions and (address := self._instructions.air):
            runner.air.dial(self._client, runner.run, self._console.link_url(address))
        if runner.run_clock:
            runner.run_clock.catch_up(now_s)
        else:
            faults = NodeFaults(self._instructions.faults if self._instructions else ())
            if self._back_s is None:
                # A checkpoint may fall between a fault's start and the turn in which it strikes.
                alive_s = self._saved.header.time_s - SAMPLE_S if self._saved else -math.inf
                self._back_s = faults.back_s(alive_s, now_s, self._slower)
            self._killed = faults.holds("kill", now_s) or now_s < self._back_s
            if self._killed or (now_s > 0 and runner.air and runner.air.opening):
                return
            self._start(runner, now_s)
            instructions = self._instructions
        if instructions and self.runner:
            runner.take_instructions(instructions)
        if self.runner:
            self._dial(runner)

    def _dial(self, runner: Runner) -> None:
        if self._instructions:
            runner.links.spares.queue_s = self._console.pace.queue_s()
            links = self._instructions.links
            urls = {name: self._console.link_url(address) for name, address in links.items()}
            runner.links.dial(self._client, runner.run, urls)

    def _start(self, runner: Runner, now_s: float) -> None:
        try:
            runner.start(now_s)
        except Exception as error:  # a user's own method can raise anything
            self._cannot_join(describe_error(error))
            return
        if self._saved:
            runner.note("rejoined", self.name, f"{self.name} rejoined from its checkpoint")
        else:
            runner.note(
                "started", self.name, f"{self.name} started with method {runner.plan.method}"
            )
        self._saved = None
        self._tasks = [
            asyncio.create_task(runner.keep_time()),
            asyncio.create_task(self._keep_checkpoints(runner)),
        ]
        for task in self._tasks:
            task.add_done_callback(partial(_report_end, runner))

    async def _leave(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._tasks = []
        if self.runner:
            self.runner.finish()
            await self.runner.close()

    async def _keep_checkpoints(self, runner: Runner) -> None:
        while not runner.finished:
            await asyncio.to_thread(self._folder.save, self._checkpoint(runner, stopped=False))
            await asyncio.sleep(CHECKPOINT_S * self._slower)

    def _checkpoint(self, runner: Runner, *, stopped: bool) -> Checkpoint:
        clock = runner.run_clock
        assert clock is not None
        header = Header(
            run=runner.run,
            incarnation=self._incarnation,
            started_at=clock.wall_origin(),
            origin=clock.origin,
            time_s=clock.now_s(),
            instructions=self._instructions,
            stopped=stopped,
        )
        return Checkpoint(header, runner.plan, runner.machine.state())


def _report_end(runner: Runner, task: asyncio.Task[None]) -> None:
    """A task that died unheard would look like a lost link."""
    if not task.cancelled() and (error := task.exception()):
        runner.fail(error)
