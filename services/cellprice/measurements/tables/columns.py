"""A table's column as a series of delays, received powers or path losses."""

import re
from collections import Counter

import numpy as np

from cellprice.errors import InputError
from cellprice.measurements.measured import DELAY, GAIN, LOOSE_DELAY, Kind, Measured, Wanted
from cellprice.measurements.tables.fields import is_missing, split_unit, unit_named
from cellprice.measurements.tables.groups import check_one_series, select_rows, technology_notes
from cellprice.measurements.tables.loggers import logger_of
from cellprice.measurements.tables.losses import lost_rows, missing_probes, sequence_numbers
from cellprice.measurements.tables.order import in_order
from cellprice.measurements.tables.shapes import check_samples, refuse_half_a_number
from cellprice.measurements.tables.table import DataTable
from cellprice.measurements.tables.timebase import MS_IN, row_times

_UNITS = "s, ms, us, ns, dBm (a received power) or dB (a path loss)"
_RANGES: dict[Kind, tuple[float, float]] = {
    "ms": (0.0, 3_600_000.0),
    "dBm": (-156.0, -31.0),  # what a handset can report
    "dB": (1.0, np.inf),
}
_BLOCKED_DB = 250.0
"""Any greater loss is read as this."""
_NO_READING = (9999.0, 65535.0, 99999.0, 999999.0)


def read_column(table: DataTable, wanted: Wanted) -> Measured:
    """The named column or, without a name, the only one that fits the pattern."""
    fitting = _fitting(table, wanted.pattern)
    column = table.named(wanted.column) if wanted.column else _only_column(table, fitting)
    refuse_half_a_number(table, column)
    all_numbers = sequence_numbers(table)
    merged = select_rows(table, column, wanted.selection)
    unit = _unit(table, column, wanted.unit)
    kind: Kind = "dBm" if unit == "dBm" else "dB" if unit == "dB" else "ms"
    scales = MS_IN | {"": MS_IN[unit]} if kind == "ms" else {"dBm": 1.0, "dB": 1.0}
    values = table.numbers(column, scales, infinite=kind == "dB")
    if kind == "dB":
        values = np.minimum(values, _BLOCKED_DB)
    notes = check_samples(table, column, values / scales[""]) if kind == "ms" else []
    stamps = row_times(table, column)
    notes += [*table.notes, *stamps.notes]
    notes += check_one_series(table, column, stamps.times_ms, wanted.selection, merged)
    times, order_notes = in_order(table, stamps)
    low, high = _RANGES[kind]
    unread = {
        "missing value": np.isnan(values),
        f"no reading (outside {low:.0f} to {high:.0f} {kind})": (values < low) | (values > high),
        **{f"no reading ({each:.0f})": values == each for each in _NO_READING if unit == "ms"},
    }
    lost = np.zeros(len(values), dtype=bool)
    if kind == "ms":
        has_delay = ~np.any(list(unread.values()), axis=0) & (values > 0)
        lost, loss_notes = lost_rows(table, column, has_delay, np.isnan(values) | (values == -1))
        notes += loss_notes
    skipped = Counter({cause: len(lines) for cause, lines in table.skipped.items()})
    kept = ~np.isnan(times)
    skipped += Counter({"missing time": int((~kept).sum())})
    for cause, rows in unread.items():
        skipped += Counter({cause: int((kept & rows & ~lost).sum())})
        kept &= ~rows | lost
    notes += order_notes + (technology_notes(table) if kind == "dBm" else [])
    if not wanted.column and (others := [each for each in fitting if each != column]):
        notes.append(f"give the column to read another, such as {table.listed(others)}")
    if zeros := int((kept & ~lost & (values == 0)).sum()):
        notes.append(f'{zeros} delays are 0; empty those fields if 0 means "no reading"')
    gaps = missing_probes(table, all_numbers, times) if kind == "ms" and not merged else times[:0]
    if len(gaps):
        notes.append(f"{len(gaps)} probes are lost, by the gaps in the sequence numbers")
    times = np.append(times[kept], gaps)
    order = np.argsort(times, kind="stable")
    times_ms = [round(time, 6) for time in (times[order] - times[order[:1]]).tolist()]
    samples = np.append(np.where(lost, np.array(None), values)[kept], [None] * len(gaps))
    name = table.names[column]
    return Measured(
        "table", name, kind, times_ms, samples[order].tolist(), stamps.source, skipped, notes
    )


def _fitting(table: DataTable, pattern: str) -> list[int]:
    """A known logger's own column stands for all others of its kind."""
    found = table.find(pattern) or table.find(
        pattern.replace(DELAY, LOOSE_DELAY).replace(GAIN, "rsrp")
    )
    logger = logger_of(table.names)
    if logger and re.search(pattern, logger.meaning):
        same_kind = table.find(DELAY if re.search(DELAY, logger.meaning) else GAIN)
        others = [c for c in found if c not in same_kind]
        filled = [c for c in others if not all(map(is_missing, table.fields(c)))]
        return [logger.column_in(table.names), *filled]
    return found


def _only_column(table: DataTable, fitting: list[int]) -> int:
    """Where both a delay and a gain fit, the delay."""
    found = fitting or ([0] if len(table.names) == 1 else [])
    delays = [column for column in found if column in table.find(f"{DELAY}|{LOOSE_DELAY}")]
    if len(delays or found) == 1:
        return (delays or found)[0]
    cause = "several columns fit" if found else "not a ping log, and no column is recognised"
    raise InputError(f"{cause}; give the column, one of {table.listed(found)}")


def _unit(table: DataTable, column: int, given: str | None) -> str:
    """The unit of the column's bare numbers."""
    name = table.names[column]
    in_fields = table.units(column)
    stated = split_unit(name)[1] or (min(in_fields) if len(in_fields) == 1 else None)
    if logger := logger_of(table.names):
        stated = stated or logger.units.get(name.lower())
    if re.search("rsrp", name, re.I):
        stated = "dBm"  # also where a logger has labelled it dB
    elif re.search(GAIN, name, re.I):
        stated = "dB"
    unit = unit_named(given) if given else stated
    if given and unit not in (*MS_IN, "dBm", "dB"):
        raise InputError(f"unknown unit {given!r}; give {_UNITS}")
    if stated and unit != stated:
        raise InputError(f"column {name} is in {stated}, not {unit}")
    if not given and unit == "dB" and not re.search(f"{GAIN}|loss|^pl", name, re.I):
        raise InputError(f"column {name}: if it is a path loss, give its unit as dB")
    if unit is None and len(in_fields) > 1 and in_fields <= MS_IN.keys():
        for row, field in enumerate(table.fields(column)):
            if field[-1:].isdigit():
                raise table.error(row, column, "has no unit, and the others have several")
        return "ms"
    if unit is None and re.search(r"(^|[ _.])ping", name, re.I):
        return "ms"
    if unit is None or unit not in (*MS_IN, "dBm", "dB"):
        raise InputError(f"column {name}: give its unit: {_UNITS}")
    return unit
