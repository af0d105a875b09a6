"""Which rows of a table of delays are lost probes."""

import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.measurements.files.source import SHORTEN
from cellprice.measurements.measured import MAX_SAMPLES
from cellprice.measurements.selection import shown
from cellprice.measurements.tables.fields import is_lost, is_missing, is_value
from cellprice.measurements.tables.table import DataTable

Mask = NDArray[np.bool_]

_OF = r"^((is|was|ping|probe|packet|pkt|icmp|reply)[ _.-]?)?"
_STATUS = _OF + r"(status([ _]?code)?|result|outcome|error|err|estado|statut|ergebnis)$"
_REMARK = _OF + r"(state|event|message|msg|note|comment|remark|info|reply|response)$"
_ARRIVED = _OF + r"(ok|success(ful)?|succeeded|received|rcvd|reachable|alive|replied|answered)$"
_FAILED = _OF + r"(lost|timeout|timed[ _]?out|dropped|failed)$"
_LOSS_RATE = r"^((packet|pkt)[ _.-]?)?loss([ _(\[]*(%|pct|percent|rate|ratio)[)\]]?)?$"
_FAILURE = re.compile(
    r"(?<!no )(?<!not )(time[d_ -]*out|unreachable|expired|no[ _-]?(reply|response|answer))"
    r"|^(lost|loss|drop(ped)?)$|(?<!no )(?<![a-z])fail(ed|ure)?(?![a-z])",
    re.I,
)
_NO_PROBE = re.compile(r"ok|success|idle|skip|pause|start|stop|pending|not |warm", re.I)
SEQUENCE = _OF + r"seq(uence)?[ _.-]?(no|nr|num|number|id|#)?$"
_MOST_REORDERED = 100
"""A sequence number that falls by more, or to 0 or 1, begins a new count."""
_LEAST_IN_TURN = 0.25
"""Numbers that go up by 1 less often count something else, such as bytes."""
_YES = {"1", "1.0", "true", "yes", "y", "t", "wahr", "true_up", "true_down"}
_NO = {"0", "0.0", "false", "no", "n", "f", "falsch"}


def lost_rows(
    table: DataTable, column: int, has_delay: Mask, is_blank: Mask
) -> tuple[Mask, list[str]]:
    """Those that the delay's own field or another column marks, and a note on the latter."""
    lost = np.fromiter(map(is_lost, table.fields(column)), bool)
    notes = []
    named = table.find("|".join([_STATUS, _REMARK, _ARRIVED, _FAILED, _LOSS_RATE]))
    for status in range(len(table.names)):
        if status == column or (status not in named and any(map(is_value, table.sample(status)))):
            continue
        fields = list(table.fields(status))
        seen = {field for field in set(fields) if not is_missing(field)}
        with_delay = {field for field, has in zip(fields, has_delay, strict=True) if has}
        name = table.names[status] if table.has_header else "status"
        always, if_no_delay = _failures(name, seen, with_delay)
        marked = np.array([field in always for field in fields])
        marked |= np.array([field in if_no_delay for field in fields]) & ~has_delay
        if count := int((marked & ~lost).sum()):
            values = shown(sorted(always | if_no_delay))
            notes.append(f"{count} rows are lost probes, by column {table.names[status]}: {values}")
        lost |= marked
    # A logger that pings on only some of its rows leaves most of them blank.
    if table.find(SEQUENCE) and is_blank.mean() < 0.5 and (count := (is_blank & ~lost).sum()):
        notes.append(f"{count} rows with a sequence number and no delay are lost probes")
        lost |= is_blank
    return lost, notes


def sequence_numbers(table: DataTable) -> Vector | None:
    with suppress(InputError):
        for column in table.find(SEQUENCE)[:1]:
            return table.numbers(column)
    return None


def missing_probes(table: DataTable, all_numbers: Vector | None, times_ms: Vector) -> Vector:
    """The times of those that the sequence leaves out. ``all_numbers`` are from before any rows
    were selected: if none of them repeats, the gaps that a selection leaves are no losses."""
    if all_numbers is None or (numbers := sequence_numbers(table)) is None:
        return np.empty(0)
    if len(numbers) < len(all_numbers) == len(np.unique(all_numbers)):
        return np.empty(0)
    known = np.flatnonzero(~np.isnan(numbers + times_ms))
    known = known[np.argsort(times_ms[known], kind="stable")]
    numbers, times_ms = numbers[known], times_ms[known]
    steps = np.diff(numbers, prepend=numbers[:1])
    counts = np.cumsum((steps < -_MOST_REORDERED) | ((steps < 0) & (numbers <= 1)))
    order = np.lexsort((numbers, counts))
    steps = np.diff(numbers[order]) * (np.diff(counts[order]) == 0)
    if (steps % 1).any() or (steps == 1).sum() < _LEAST_IN_TURN * (steps > 0).sum():
        return np.empty(0)
    if steps.sum() > MAX_SAMPLES:
        raise InputError(f"its sequence numbers span more than {MAX_SAMPLES:,} probes; {SHORTEN}")
    places = np.append(0, steps.cumsum())
    missing = np.setdiff1d(np.arange(places[-1]), places)
    return np.interp(missing, places, times_ms[order]) if len(missing) else missing


def _failures(name: str, seen: set[str], with_delay: set[str]) -> tuple[set[str], set[str]]:
    """The values that mark a loss whatever the delay, and those that do where there is none."""

    def is_named(pattern: str) -> bool:
        return bool(re.search(pattern, name, re.I))

    yes, no = ({each for each in seen if each.lower() in words} for words in (_YES, _NO))
    if is_named(_ARRIVED):
        return (no if seen == yes | no else set()), no
    if is_named(_FAILED) and seen == yes | no:
        # A constant 1 is a time-out's length, and where some arrived, 1 is a count.
        is_flag = no or not yes & with_delay
        return (yes if is_flag else set()), yes
    if is_named(_FAILED) or is_named(_LOSS_RATE):
        return set(), seen - with_delay - no
    named = set(filter(_FAILURE.search, seen))
    if not is_named(_STATUS):
        return set(), named
    unexplained = {each for each in seen - with_delay if not _NO_PROBE.match(each)}
    return named, unexplained | {each for each in seen if each.lower() in ("error", "down")}
