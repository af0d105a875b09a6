"""Which rows of a table of delays are lost probes."""

import re

import numpy as np
from numpy.typing import NDArray

from cellprice.measurements.selection import shown
from cellprice.measurements.tables.fields import is_lost, is_missing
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
    r"|^(lost|loss|drop(ped)?|fail(ed|ure)?)$",
    re.I,
)
_NO_PROBE = re.compile(r"ok|success|idle|skip|pause|start|stop|pending|not |warm", re.I)
_YES = {"1", "1.0", "true", "yes", "y", "t", "wahr", "true_up", "true_down"}
_NO = {"0", "0.0", "false", "no", "n", "f", "falsch"}


def lost_rows(table: DataTable, column: int, has_delay: Mask) -> tuple[Mask, list[str]]:
    """Those that the delay's own field or a status column marks, and a note on the latter."""
    lost = np.fromiter(map(is_lost, table.fields(column)), bool)
    notes = []
    for status in table.find("|".join([_STATUS, _REMARK, _ARRIVED, _FAILED, _LOSS_RATE])):
        if status == column:
            continue
        fields = list(table.fields(status))
        seen = {field for field in set(fields) if not is_missing(field)}
        with_delay = {field for field, has in zip(fields, has_delay, strict=True) if has}
        always, if_no_delay = _failures(table.names[status], seen, with_delay)
        marked = np.array([field in always for field in fields])
        marked |= np.array([field in if_no_delay for field in fields]) & ~has_delay
        if count := int((marked & ~lost).sum()):
            values = shown(sorted(always | if_no_delay))
            notes.append(f"{count} rows are lost probes, by column {table.names[status]}: {values}")
        lost |= marked
    return lost, notes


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
