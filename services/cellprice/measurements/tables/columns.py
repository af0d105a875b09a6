"""A table's column as a series of delays, received powers or path losses."""

import re
from collections import Counter

from cellprice.errors import InputError
from cellprice.measurements.measured import Kind, Measured
from cellprice.measurements.tables import DataTable
from cellprice.measurements.tables.fields import is_lost, split_unit, unit_named
from cellprice.measurements.timebase import MS_IN, row_times

DELAY = r"delay|latency|rtt|round.?trip|^ping(avg)?($|[ _(\[])"
GAIN = r"^((ss|nr|lte)[ _-]?)?rsrp|path.?loss"

_UNITS = "s, ms, us, ns, dBm (a received power) or dB (a path loss)"
_RANGES: dict[Kind, tuple[float, float]] = {
    "ms": (0.0, 3_600_000.0),
    "dBm": (-156.0, -31.0),  # what a handset can report
    "dB": (1.0, 250.0),
}
_NO_READING = {9999.0, 65535.0, 99999.0, 999999.0}


def read_column(table: DataTable, wanted: str | None, unit: str | None, pattern: str) -> Measured:
    """The named column or, without a name, the only one that fits the pattern."""
    column = table.named(wanted) if wanted else _only_column(table, pattern)
    _refuse_half_a_number(table, column)
    unit = _unit(table, column, unit)
    kind: Kind = "dBm" if unit == "dBm" else "dB" if unit == "dB" else "ms"
    scales = MS_IN | {"": MS_IN[unit]} if kind == "ms" else {"dBm": 1.0, "dB": 1.0}
    values = table.numbers(column, scales)
    times, timing = row_times(table, column)
    skipped = Counter({cause: len(lines) for cause, lines in table.skipped.items()})
    low, high = _RANGES[kind]
    kept: list[tuple[float, float | None]] = []
    for time, value, field in zip(times, values, table.fields(column), strict=True):
        if time is None:
            skipped["missing time"] += 1
        elif value is None and not (kind == "ms" and is_lost(field)):
            skipped["missing value"] += 1
        elif value is not None and not low <= value <= high:
            skipped[f"no reading (outside {low:.0f} to {high:.0f} {kind})"] += 1
        elif value in _NO_READING and unit == "ms":
            skipped[f"no reading ({value:.0f})"] += 1
        else:
            kept.append((time, value))
    kept.sort(key=lambda sample: sample[0])
    notes = list(table.notes)
    if not wanted and (others := [each for each in table.find(pattern) if each != column]):
        notes.append(f"give the column to read another, such as {table.listed(others)}")
    if zeros := sum(value == 0 for _, value in kept):
        notes.append(f'{zeros} delays are 0; empty those fields if 0 means "no reading"')
    times_ms = [round(time - kept[0][0], 6) for time, _ in kept]
    samples = [value for _, value in kept]
    return Measured("table", table.names[column], kind, times_ms, samples, timing, skipped, notes)


def _only_column(table: DataTable, pattern: str) -> int:
    """Where both a delay and a gain fit, the delay."""
    found = table.find(pattern) or ([0] if len(table.names) == 1 else [])
    delays = [column for column in found if column in table.find(DELAY)]
    if len(delays or found) == 1:
        return (delays or found)[0]
    cause = "several columns fit" if found else "no column is recognised"
    raise InputError(f"{cause}; give the column, one of {table.listed(found)}")


def _refuse_half_a_number(table: DataTable, column: int) -> None:
    bare_pair = not table.has_header and table.separator == "," and len(table.names) == 2
    pairs = (",".join(row.fields) for row in table.rows)
    if bare_pair and column == 0 and all(re.fullmatch(r"-?\d+,\d+", pair) for pair in pairs):
        raise InputError(
            f"line {table.rows[0].line}: {','.join(table.rows[0].fields)!r} may be one number "
            "or two; add a header"
        )


def _unit(table: DataTable, column: int, given: str | None) -> str:
    """The unit of the column's bare numbers."""
    name = table.names[column]
    in_fields = table.units(column)
    stated = split_unit(name)[1] or (min(in_fields) if len(in_fields) == 1 else None)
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
        for row in table.rows:
            if row.fields[column][-1:].isdigit():
                raise table.error(row, column, "has no unit, and the others have several")
        return "ms"
    if unit is None and name.lower().startswith("ping"):
        return "ms"
    if unit is None or unit not in (*MS_IN, "dBm", "dB"):
        raise InputError(f"column {name}: give its unit: {_UNITS}")
    return unit
