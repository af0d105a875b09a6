"""Repeating a run offline: the recorded arrivals go to the same controllers, slot by slot.

Another processor or release may round differently. A checksum then says nothing, and the samples
decide. Their running totals add up every slot, so they also cover a cell's slots between samples.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cellprice import __version__
from cellprice.building.code import with_code_found
from cellprice.building.kinds import build_machine, kind_named
from cellprice.errors import CellpriceError, InputError
from cellprice.machine import Arrival, Machine, Vector
from cellprice.record.format import WATCHERS
from cellprice.record.reader import Record, Source
from cellprice.record.series import SourceRows
from cellprice.station.journal import checksum_after, unpack_state
from cellprice.station.pages import Page

DECIDED = ("price", "multiplier", "decision")
ROUNDING = 1e-9
"""The largest difference that counts as rounding, as a share of the value's size."""
_LEAST_SIZE = 1e-3
"""Of the largest in its field: a value that stays near zero is still rounded like the others."""
_SLOTS_AT_ONCE = 100
_FOLDERS_UP = 3
"""The run's own, runs/ and the project's."""

Watcher = Callable[[str, int, Machine], None]
"""Called after each slot with the station's name, the slot and the machine."""


@dataclass
class ReplayResult:
    slots: int = 0
    """Reproduced, summed over the stations."""
    restarts: int = 0
    problems: list[str] = field(default_factory=list)
    inexact: list[str] = field(default_factory=list)
    """For each process whose decisions differ in some bit, where they first do."""
    foreign: list[str] = field(default_factory=list)
    """The stations that ran another program, which keeps no journal, and were left out."""
    difference: float = 0.0
    """The largest of any sample, as a share of the value's size."""

    @property
    def matches(self) -> bool:
        """To within rounding."""
        return not self.problems


class _MismatchError(Exception):
    pass


def replay(
    folder: Path, watch: Watcher | None = None, tell: Callable[[str], object] = lambda _: None
) -> ReplayResult:
    """Check every slot's decisions against the recorded checksums, and every recorded sample
    against the one that comes out again. ``tell`` hears first of the user's code that is run."""
    result = ReplayResult()
    with Record(folder) as record:
        folders = [Path.cwd(), *record.path.resolve().parents[:_FOLDERS_UP]]
        record.plan = with_code_found(record.plan, folders, tell)
        if code := kind_named(record.plan.kind).code(record.plan):
            tell(f"Replaying runs the code in {', '.join(code)}.")
        lives = [each for each in record.sources.values() if each.station not in WATCHERS]
        others = {note.subject for note in record.notes(kind="foreign")}
        foreign = [
            each for each in lives if each.station in others and not _has_journal(record, each)
        ]
        lives = [each for each in lives if each not in foreign]
        result.foreign = sorted({each.station for each in foreign})
        result.restarts = len(lives) - len({each.station for each in lives})
        for source in lives:
            _Life(record, source, result, watch).replay()
        if record.release == __version__ and not result.difference:
            # The same code rounds every sample alike, so rounding does not explain a checksum.
            result.problems += result.inexact
    if not result.slots and not result.problems:
        result.problems.append("the record holds no slots")
    return result


class _Life:
    """The replay of one process. A restarted one begins from the checkpoint that it loaded."""

    def __init__(
        self, record: Record, source: Source, result: ReplayResult, watch: Watcher | None
    ) -> None:
        self._record, self._source, self._result, self._watch = record, source, result, watch
        self._sizes = _sizes(record, source)
        self._from_start = True
        """Running totals are in no snapshot, so they cannot be checked after a gap."""
        self._other_checksum = self._other_decision = ""
        """Where each first differed."""

    def replay(self) -> None:
        station = self._source.station
        try:
            self._replay_pages()
            if self._other_decision and not self._other_checksum:
                raise _MismatchError(f"{self._other_decision}, though every checksum matches")
        except _MismatchError as error:
            self._result.problems.append(f"{station}: {error}")
        else:
            if self._other_checksum:
                self._result.inexact.append(f"{station}: {self._other_checksum}")

    def _replay_pages(self) -> None:
        machine: Machine | None = None
        next_seq = unchecked = 0
        for seq, packed, rows in self._record.pages(self._source):
            try:
                page = Page.unpack(packed) if packed else None
                if page is None or seq != next_seq:
                    machine, self._from_start = None, False
                if page and machine is None and page.snapshot:
                    machine = build_machine(self._record.plan, self._source.station)
                    machine.restore(unpack_state(page.snapshot))
                if page and machine:
                    self._replay_page(machine, page, rows)
                else:
                    unchecked += len(rows.times_s)
            except InputError:
                raise
            except (CellpriceError, zlib.error, ValueError, LookupError, TypeError) as error:
                cause = str(error).partition("\n")[0]
                raise _MismatchError(f"batch {seq} cannot be replayed: {cause}") from None
            next_seq = seq + 1
        if unchecked:
            self._result.problems.append(
                f"{self._source.station}: {unchecked} samples cannot be checked, since the journal "
                "before them was dropped; the rest match"
            )

    def _replay_page(self, machine: Machine, page: Page, rows: SourceRows) -> None:
        recorded = iter(enumerate(rows.times_s))
        slot, checksum, count = page.start, 0, 0
        for until, kind, detail in [*page.entries, (page.end, "end", None)]:
            while slot < until:
                end = min(until, slot + (1 if self._watch else _SLOTS_AT_ONCE))
                checksum = checksum_after(machine.run(slot, end), checksum)
                if self._watch:
                    self._watch(self._source.station, slot, machine)
                slot, count = end, count + end - slot
            if kind == "message":
                link, body, incarnation, loop_slots = detail
                machine.receive(link, Arrival(body, incarnation, loop_slots))
            elif kind == "event":
                machine.apply(detail)
            elif kind == "jump":
                slot = detail
            elif kind == "sample":
                row, time_s = next(recorded, (0, None))
                if time_s != detail:
                    raise _MismatchError(f"the sample at {detail:g} s is missing from the record")
                self._compare(machine, rows, row, f"before slot {slot}, at {time_s:g} s")
        if checksum != page.checksum and not self._other_checksum:
            where = f"slots {page.start} to {page.end}"
            self._other_checksum = f"the decisions differ somewhere in {where}"
        self._result.slots += count

    def _compare(self, machine: Machine, rows: SourceRows, row: int, when: str) -> None:
        for name, again in machine.sample().items():
            if name not in rows.columns or not (self._from_start or name in DECIDED):
                continue
            before = rows.of(name)[row]
            if np.array_equal(before, again, equal_nan=True):
                continue
            with np.errstate(all="ignore"):
                shares = np.where(before == again, 0.0, abs(before - again) / self._sizes[name])
            at = int(shares.argmax())
            text = (
                f"{name} of {rows.columns[name][at]} {when}: recorded {float(before[at])!r}, "
                f"replayed {float(again[at])!r}"
            )
            if not shares[at] <= ROUNDING:
                raise _MismatchError(text)
            self._result.difference = max(self._result.difference, float(shares[at]))
            if name in DECIDED:
                self._other_decision = self._other_decision or text


def _has_journal(record: Record, source: Source) -> bool:
    return any(page for _, page, _ in record.pages(source))


def _sizes(record: Record, source: Source) -> dict[str, Vector]:
    """Per field and entry: the largest magnitude that it had, which makes a difference free of
    units, and fair to a value that passes through zero."""
    sizes = {name: np.zeros(len(entries)) for name, entries in source.columns.items()}
    for _, _, rows in record.pages(source):
        for name, size in sizes.items():
            np.fmax(size, np.fmax.reduce(abs(rows.of(name)), initial=0.0), out=size)
    return {
        name: np.maximum(size, _LEAST_SIZE * size.max(initial=0.0)) for name, size in sizes.items()
    }
