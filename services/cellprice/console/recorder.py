"""The console's side of the record: writes leave the event loop, and wait out a full disk."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, Field, ValidationError

from cellprice.building.kinds import restated
from cellprice.console.faults import Entry
from cellprice.errors import CellpriceError, InputError
from cellprice.record.store import RecordWriter
from cellprice.scenario.model import Event
from cellprice.scenario.plan import Plan
from cellprice.wire.telemetry import Batch

log = logging.getLogger(__name__)

_DISK = ThreadPoolExecutor(1, "record")
"""One thread makes every call to a writer, in order."""
_FAILURES = (OSError, sqlite3.Error, CellpriceError)
_RESUME, _FAULT, _EVENT = "console/memo", "console/fault/", "console/event/"


class ResumeState(BaseModel):
    """What the console keeps in a record for its own use after a restart."""

    format: Literal[1] = 1
    job: str
    """A digest of the plan that the console was started with."""
    origin: float | None = None
    """The run's time zero on the monotonic clock."""
    finished: bool = False
    stopped: bool = False
    """The console was asked to stop, and did not just die."""
    successor: str | None = None
    """The folder, beside this one, of the run that replaced it."""
    incarnations: dict[str, int] = Field(default_factory=dict)
    addresses: dict[str, str] = Field(default_factory=dict)
    """Of the stations."""
    dial: dict[str, str] = Field(default_factory=dict)
    """Where each link listens at the proxy."""
    proxy_incarnation: int | None = None
    proxy_event: int = 0
    """The last of that incarnation's events that is in the record."""


@dataclass(frozen=True)
class Stored:
    """What the record held when it was opened."""

    run: str
    plan: Plan
    started_at: float | None
    """On the wall clock."""
    resume: ResumeState
    faults: list[Entry]
    events: list[Event]


class Recorder:
    """Each ``put`` waits for the next ``flush``, and replaces an unwritten one like it."""

    def __init__(self, folder: Path, open_writer: Callable[[], RecordWriter]) -> None:
        self.folder = folder
        self.error: str | None = None
        self._pending: dict[str, Callable[[], object]] = {}
        self._closed = False
        try:
            self._writer = _DISK.submit(open_writer).result()
            self.stored = _DISK.submit(self._read).result()
        except (OSError, sqlite3.Error, ValidationError) as error:
            raise CellpriceError(f"cannot keep a record in {folder}: {error}") from None

    @classmethod
    def create(cls, folder: Path, run: str, plan: Plan, resume: ResumeState) -> Self:
        def open_writer() -> RecordWriter:
            writer = RecordWriter.create(folder, run, plan)
            writer.put_value(_RESUME, resume.model_dump_json())
            return writer

        return cls(folder, open_writer)

    @classmethod
    def reopen(cls, folder: Path, plan: Plan) -> Self | None:
        """None if the run there was not begun by a console with this plan."""
        recorder = cls(folder, partial(RecordWriter.reopen, folder))
        stored = recorder.stored
        if not stored.plan.code:  # an earlier release kept no checksums
            plan = plan.model_copy(update={"code": {}})
        if plan.digest() == stored.resume.job or plan.digest() == restated(stored.plan).digest():
            return recorder
        recorder.release()
        return None

    def put_start(self, started_at: float) -> None:
        self._pending["start"] = partial(self._writer.set_start, started_at)

    def put_end(self, end_s: float | None) -> None:
        """None takes back the end of a run that goes on after all."""
        self._pending["end"] = partial(self._writer.set_end, end_s)

    def put_value(self, key: str, value: str | float) -> None:
        self._pending[key] = partial(self._writer.put_value, key, value)

    def put_resume(self, resume: ResumeState) -> None:
        self._pending[_RESUME] = lambda: self._writer.put_value(_RESUME, resume.model_dump_json())

    def put_fault(self, number: int, entry: Entry | None) -> None:
        key, copy = f"{_FAULT}{number:09d}", entry and entry.copied()

        def write() -> None:
            self._writer.put_fault(number, copy.recorded() if copy else None)
            self._writer.put_value(key, copy.model_dump_json(exclude_none=True) if copy else None)

        self._pending[key] = write

    def put_event(self, index: int, event: Event) -> None:
        key = f"{_EVENT}{index:09d}"

        def write() -> None:
            self._writer.put_event(index, event)
            self._writer.put_value(key, event.model_dump_json(exclude_none=True))

        self._pending[key] = write

    async def flush(self) -> None:
        for key, write in list(self._pending.items()):
            if self._pending.get(key) is not write:
                continue
            if not await self._attempt(write):
                return
            if self._pending.get(key) is write:
                del self._pending[key]

    async def store(
        self, station: str, batches: list[Batch], owed_from_s: float | None = None
    ) -> bool:
        """True only if they are in the record. A malformed batch raises ``InputError``."""
        return await self._attempt(partial(self._writer.add_batches, station, batches, owed_from_s))

    async def settle(self) -> None:
        """Make run.sqlite whole by itself."""
        if not self._closed:
            await asyncio.wrap_future(_DISK.submit(self._writer.settle))

    def release(self) -> None:
        """Close the file, and write nothing more."""
        self._closed = True
        try:
            _DISK.submit(self._writer.close).result()
        except _FAILURES as error:
            log.error("cannot close the record in %s: %s", self.folder, error)

    async def _attempt(self, write: Callable[[], object]) -> bool:
        if self._closed:
            return False
        try:
            await asyncio.wrap_future(_DISK.submit(write))
        except InputError:
            raise
        except _FAILURES as error:
            if self.error is None:
                log.error("cannot write the record in %s: %s", self.folder, error)
            self.error = str(error)
            return False
        self.error = None
        return True

    def _read(self) -> Stored:
        writer = self._writer
        values = dict(sorted(writer.values().items()))
        resume = ResumeState(job=writer.plan.digest())
        if _RESUME in values:
            resume = ResumeState.model_validate_json(values[_RESUME])
        return Stored(
            run=writer.run,
            plan=writer.plan,
            started_at=writer.started_at,
            resume=resume,
            faults=[Entry.model_validate_json(values[k]) for k in values if k.startswith(_FAULT)],
            events=[Event.model_validate_json(values[k]) for k in values if k.startswith(_EVENT)],
        )
