"""A measured trace, from a file of any format that is known."""

from pathlib import Path

from cellprice.errors import InputError, at
from cellprice.measurements.columns import DELAY, GAIN, read_column
from cellprice.measurements.irtt import read_irtt
from cellprice.measurements.measured import MAX_SAMPLES, Measured
from cellprice.measurements.ping import read_ping
from cellprice.measurements.tables import parse_table
from cellprice.measurements.text import read_text
from cellprice.units import MAX_DURATION_S


def read_trace(
    path: Path,
    column: str | None = None,
    unit: str | None = None,
    pattern: str = f"{DELAY}|{GAIN}",
) -> Measured:
    """A ping log, irtt JSON, or a table's column: the named one, or the one that fits pattern."""
    text = read_text(path, any_code_page=True)
    with at(path):
        if not text.strip():
            raise InputError("the file is empty")
        is_json = text.lstrip().startswith("{") or '"round_trips":' in text
        probes = read_irtt(text) if is_json else read_ping(text)
        measured = probes or read_column(parse_table(text), column, unit, pattern)
        if not measured.valid:
            causes = "".join(f"; {count} rows: {why}" for why, count in measured.skipped.items())
            raise InputError(f"{measured.column} holds no valid value{causes}")
        if len(measured.values) > MAX_SAMPLES:
            raise InputError(f"more than {MAX_SAMPLES} samples")
        if measured.times_ms != sorted(measured.times_ms):
            raise InputError("its times go backwards")
        if not max(measured.times_ms[-1], *measured.valid) <= MAX_DURATION_S * 1e3:
            raise InputError(f"it spans more than a year, by {measured.timing}")
    return measured
