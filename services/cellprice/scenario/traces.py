"""Measured gains, from a file to the series that a scenario keeps."""

from pathlib import Path

from cellprice.errors import InputError
from cellprice.files import locate
from cellprice.measurements.measured import GAIN
from cellprice.measurements.traces import read_trace
from cellprice.scenario.model import GainSeries


def with_gains(trace: GainSeries, folder: Path) -> GainSeries:
    """The trace with its file read in as linear factors whose mean over the samples is 1."""
    if trace.file is None or trace.factors:
        return trace
    measured = read_trace(locate(trace.file, folder), trace.column, trace.unit, GAIN, trace.select)
    if measured.unit == "ms":
        raise InputError(f"{trace.file}: {measured.column} is not an RSRP or a path loss")
    sign = 1 if measured.unit == "dBm" else -1
    gains = [10 ** (sign * value / 10) for value in measured.valid]
    mean = sum(gains) / len(gains)
    times = [time / 1e3 for time in measured.times_ms]
    return trace.model_copy(update={"times_s": times, "factors": [g / mean for g in gains]})
