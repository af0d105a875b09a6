"""Tables that hold the rows of several hosts or handsets."""

import re
from itertools import pairwise

import numpy as np

from cellprice.errors import InputError, at
from cellprice.machine import Vector
from cellprice.measurements.selection import ALL, Selection, Term, shown
from cellprice.measurements.tables.fields import is_missing, is_word
from cellprice.measurements.tables.table import DataTable

_IDENTITY = (
    r"(^|\.)((src|source|dst|dest|destination|target|remote|peer|server|client|host|ip|addr|address"
    r"|ue|user|device|dev|handset|phone|modem|terminal|node|probe|prb|sim|imsi|imei|msisdn|supi"
    r"|c?[_-]?rnti|url|domain|endpoint|interface|iface|flow|cc|ziel)"
    r"[ _.-]?(id|ip|addr|address|name|host|idx|index|model)?)$"
)
_TECHNOLOGY = r"^(network[ _]?(tech|mode|type)|tech(nology)?|rat)$"
_WITHOUT_RSRP = re.compile(r"[23]G|GSM|GPRS|EDGE|UMTS|W?CDMA|HS[DU]?PA\+?", re.I)
_ADDRESS = re.compile(r"(\d{1,3}\.){3}\d{1,3}|[\da-f:]*::[\da-f:]*", re.I)
_OTHER_ID = r"(id|pci|cell|earfcn|arfcn|band|channel|port|run)$"
_INTERLEAVED = 0.1
"""Series run side by side if more than this share of the rows go back to an earlier one."""


def select_rows(table: DataTable, value_column: int | None, selection: Selection) -> bool:
    """Keep the rows that the selection names. True if it asks for all as one series."""
    merged = False
    for term in list(selection.terms):
        if term.value == ALL:
            selection.terms.remove(term)
            merged = True
            continue
        with at("select"):
            columns = [table.named(term.key)] if term.key else _holding(table, term, value_column)
        for column in columns:
            one = Selection()
            one.terms = [Term(table.names[column], term.value)]
            chosen = one.take(table.names[column], dict.fromkeys(table.fields(column)))
            table.keep([field == chosen for field in table.fields(column)])
            table.notes.append(f"only the rows whose {table.names[column]} is {chosen} are read")
            selection.terms.remove(term)
    return merged


def _holding(table: DataTable, term: Term, value_column: int | None) -> list[int]:
    """The column that a bare value is in, if any. A bare number must be a host's or handset's."""
    others = [c for c in range(len(table.names)) if c != value_column]
    is_name = is_word(term.value) or _ADDRESS.fullmatch(term.value)
    for columns in (_identities(table, value_column), others if is_name else []):
        wanted = term.value.casefold()
        found = [c for c in columns if wanted in map(str.casefold, table.fields(c))]
        if len({tuple(each.casefold() == wanted for each in table.fields(c)) for c in found}) > 1:
            raise InputError(f"{term.value!r} is in {table.listed(found)}; write COLUMN=VALUE")
        if found:
            return found[:1]
    return []


def _identities(table: DataTable, value_column: int | None) -> list[int]:
    """The columns that name a host or a handset."""
    masts = table.find("^node$") if table.find("^cell.?id$") else []  # an eNodeB
    named = set(table.find(_IDENTITY)) - set(masts)
    return [
        column
        for column in range(len(table.names))
        if column != value_column
        and (column in named or all(map(_ADDRESS.fullmatch, table.sample(column))))
    ]


def check_one_series(
    table: DataTable, value_column: int, times_ms: Vector, selection: Selection, merged: bool
) -> list[str]:
    """Refuse series that run side by side, and give notes on those that follow one another."""
    order = np.argsort(times_ms, kind="stable").tolist()
    identities = _identities(table, value_column)
    notes = []
    for column in [*identities, *_labels(table, [value_column, *identities], times_ms)]:
        fields = list(table.fields(column))
        names = [name for name in dict.fromkeys(fields) if not is_missing(name)]
        is_counter = len(names) == len(fields) and all(map(str.isdigit, names))
        if len(names) < 2 or is_counter:
            continue
        name, present = table.names[column], set(names)
        in_time = (fields[row] for row in order if fields[row] in present)
        returns = sum(before != after for before, after in pairwise(in_time)) - (len(names) - 1)
        what = f"column {name} has {len(names)} values"
        if column in identities and returns > _INTERLEAVED * len(fields) and not merged:
            raise InputError(f"{selection.refusal(what, name, names)}, or all with {ALL!r}")
        notes.append(f"{what} ({shown(names)}), read as one series; select picks one")
    return notes


def technology_notes(table: DataTable) -> list[str]:
    """On 2G and 3G, loggers put another power in the place of RSRP."""
    notes = []
    for column in table.find(_TECHNOLOGY):
        if count := sum(1 for field in table.fields(column) if _WITHOUT_RSRP.fullmatch(field)):
            notes.append(
                f"{count} rows are of 2G or 3G, whose level is not an RSRP; "
                f"select picks one value of {table.names[column]}"
            )
    return notes


def _labels(table: DataTable, known: list[int], times_ms: Vector) -> list[int]:
    """Other columns that seem to tell series apart: their values take turns, or tell apart the
    rows that share a time."""
    found = []
    for column in (c for c in range(len(table.names)) if c not in known):
        fields = table.sample(column)
        names, times = set(fields), times_ms[: len(fields)].tolist()
        is_label = all(map(is_word, names)) or column in table.find(_OTHER_ID)
        if not (is_label and 2 <= len(names) <= len(fields) / 2):
            continue
        take_turns = fields[len(names) :] == fields[: -len(names)]
        share_times = len(set(times)) <= 0.75 * len(times)
        if take_turns or (share_times and len(set(zip(times, fields, strict=True))) == len(times)):
            found.append(column)
    return found
