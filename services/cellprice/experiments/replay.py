"""Repeating a run offline: the recorded arrivals go to the same controllers, slot by slot."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cellprice.errors import CellpriceError, InputError
from cellprice.machine import Arrival, Machine
from cellprice.record.format import WATCHERS
from cellprice.record.reader import Record, Source
from cellprice.record.series import SourceRows
from cellprice.scenario.kinds import build_machine
from cellprice.station.journal import checksum_after, unpack_state
from cellprice.station.pages import Page

DECIDED = ("price", "multiplier", "decision")

Watcher = Callable[[str, int, Machine], None]
"""Called after each slot with the station's name, the slot and the machine."""


@dataclass
class ReplayResult:
    slots: int = 0
    """Reproduced, summed over the stations."""
    restarts: int = 0
    problems: list[str] = field(default_factory=list)

    @property
    def matches(self) -> bool:
        return not self.problems


class _MismatchError(Exception):
    pass


def replay(folder: Path, watch: Watcher | None = None) -> ReplayResult:
    """Check every slot's decisions against the recorded checksums, and every recorded price,
    multiplier or decision against the bits that come out again."""
    result = ReplayResult()
    with Record(folder) as record:
        lives = [each for each in record.sources.values() if each.station not in WATCHERS]
        result.restarts = len(lives) - len({each.station for each in lives})
        for source in lives:
            _replay_life(record, source, result, watch)
    if not result.slots and not result.problems:
        result.problems.append("the record holds no slots")
    return result


def _replay_life(
    record: Record, source: Source, result: ReplayResult, watch: Watcher | None
) -> None:
    """A restarted process begins from the checkpoint that it really loaded."""
    machine: Machine | None = None
    next_seq = unchecked = 0
    for seq, packed, rows in record.pages(source):
        try:
            page = Page.unpack(packed) if packed else None
            if page is None or seq != next_seq:
                machine = None
            if page and machine is None and page.snapshot:
                machine = build_machine(record.plan, source.station)
                machine.restore(unpack_state(page.snapshot))
            if page and machine:
                _replay_page(source.station, machine, page, rows, result, watch)
            else:
                unchecked += len(rows.times_s)
        except InputError:
            raise
        except _MismatchError as error:
            result.problems.append(f"{source.station}: {error}")
            return
        except (CellpriceError, zlib.error, ValueError, LookupError, TypeError) as error:
            cause = str(error).partition("\n")[0]
            result.problems.append(f"{source.station}: batch {seq} cannot be replayed: {cause}")
            return
        next_seq = seq + 1
    if unchecked:
        result.problems.append(
            f"{source.station}: {unchecked} samples cannot be checked, since the journal before "
            "them was dropped; the rest match"
        )


def _replay_page(
    station: str,
    machine: Machine,
    page: Page,
    rows: SourceRows,
    result: ReplayResult,
    watch: Watcher | None,
) -> None:
    recorded = iter(zip(rows.times_s, rows.values, strict=True))
    slot, checksum, count = page.start, 0, 0
    for until, kind, detail in [*page.entries, (page.end, "end", None)]:
        while slot < until:
            machine.step(slot)
            checksum = checksum_after(machine, checksum)
            if watch:
                watch(station, slot, machine)
            slot, count = slot + 1, count + 1
        if kind == "message":
            link, body, incarnation, loop_slots = detail
            machine.receive(link, Arrival(body, incarnation, loop_slots))
        elif kind == "event":
            machine.apply(detail)
        elif kind == "jump":
            slot = detail
        elif kind == "sample":
            time_s, row = next(recorded, (None, None))
            if row is None or time_s != detail:
                raise _MismatchError(f"the sample at {detail:g} s is missing from the record")
            _compare(machine, rows, row, f"before slot {slot}, at {time_s:g} s")
    if checksum != page.checksum:
        raise _MismatchError(f"the decisions differ somewhere in slots {page.start} to {page.end}")
    result.slots += count


def _compare(machine: Machine, rows: SourceRows, row: np.ndarray, when: str) -> None:
    again, offset = machine.sample(), 0
    for name, entries in rows.columns.items():
        before = row[offset : offset + len(entries)]
        offset += len(entries)
        if name in DECIDED and before.tobytes() != again[name].astype("<f8").tobytes():
            at = int(np.argmax(before != again[name]))
            raise _MismatchError(
                f"{name} of {entries[at]} {when}: recorded {float(before[at])!r}, "
                f"replayed {float(again[name][at])!r}"
            )
