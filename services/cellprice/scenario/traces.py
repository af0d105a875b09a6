"""Measured delays and gains, from a file to the series that a scenario keeps."""

from pathlib import Path

from cellprice.errors import InputError
from cellprice.files import locate
from cellprice.measurements.columns import DELAY, GAIN
from cellprice.measurements.traces import read_trace
from cellprice.scenario.faults import DelaySeries, Fault
from cellprice.scenario.model import GainSeries


def with_delays(fault: Fault, folder: Path) -> Fault:
    """The fault with its file read in as one-way delays."""
    if fault.file is None or fault.series is not None:
        return fault
    measured = read_trace(locate(fault.file, folder), fault.column, fault.unit, DELAY)
    if measured.unit != "ms":
        raise InputError(f"{fault.file}: {measured.column} is not a delay")
    if fault.one_way and measured.format != "table":
        raise InputError(f"{fault.file}: {measured.format} gives round trips; remove one_way")
    share = 1.0 if fault.one_way else 0.5
    delays = [None if value is None else round(value * share, 6) for value in measured.values]
    series = DelaySeries(times_ms=measured.times_ms, delays_ms=delays)
    return fault.model_copy(update={"series": series})


def with_gains(trace: GainSeries, folder: Path) -> GainSeries:
    """The trace with its file read in as linear factors whose mean over the samples is 1."""
    if trace.file is None or trace.factors:
        return trace
    measured = read_trace(locate(trace.file, folder), trace.column, trace.unit, GAIN)
    if measured.unit == "ms":
        raise InputError(f"{trace.file}: {measured.column} is not an RSRP or a path loss")
    sign = 1 if measured.unit == "dBm" else -1
    gains = [10 ** (sign * value / 10) for value in measured.valid]
    mean = sum(gains) / len(gains)
    times = [time / 1e3 for time in measured.times_ms]
    return trace.model_copy(update={"times_s": times, "factors": [g / mean for g in gains]})
