"""Measured traces, from a file to the series that a scenario and a run keep."""

import math
from pathlib import Path

from cellprice.errors import InputError
from cellprice.faults.base import Fault
from cellprice.faults.types.trace import DelaySeries, Trace
from cellprice.files import locate
from cellprice.measurements.measured import GAIN
from cellprice.measurements.traces import read_trace
from cellprice.scenario.model import GainSeries, Scenario

MAX_RUN_SAMPLES = 200_000
"""Of a delay trace, so that it fits in one request to the proxy."""


def with_gains(trace: GainSeries, folder: Path, *, with_mean: bool = False) -> GainSeries:
    """The trace with its file read in as linear factors whose mean over the samples is 1."""
    if trace.file is None or (trace.factors and (trace.mean_gain or not with_mean)):
        return trace
    measured = read_trace(locate(trace.file, folder), trace.column, trace.unit, GAIN, trace.select)
    if measured.unit == "ms":
        raise InputError(f"{trace.file}: {measured.column} is not an RSRP or a path loss")
    sign = 1 if measured.unit == "dBm" else -1
    gains = [10 ** (sign * value / 10) for value in measured.valid]
    mean = sum(gains) / len(gains)
    times = [time / 1e3 for time in measured.times_ms]
    read = {"times_s": times, "factors": [each / mean for each in gains]}
    return trace.model_copy(update=read | ({"mean_gain": mean} if with_mean and sign < 0 else {}))


def with_short_delays(scenario: Scenario) -> Scenario:
    faults = [shortened(fault, scenario.duration - fault.at) for fault in scenario.faults]
    return scenario.model_copy(update={"faults": faults})


def shortened(fault: Fault, left_s: float = math.inf) -> Fault:
    """A long delay trace cut to what the proxy can hold, which must outlast the fault or the time
    that is left of the run."""
    series = fault.series if isinstance(fault, Trace) and fault.file else None
    if not (series and len(series.times_ms) > MAX_RUN_SAMPLES):
        return fault
    kept_s = series.times_ms[MAX_RUN_SAMPLES] / 1e3
    if kept_s < min(left_s, fault.duration or math.inf):
        raise InputError(
            f"{fault.files()[0]}: a run replays at most {MAX_RUN_SAMPLES:,} samples, which "
            f"last {kept_s:.0f} s here; shorten the run or the fault, or thin the trace"
        )
    start = {key: values[:MAX_RUN_SAMPLES] for key, values in series}
    return fault.model_copy(update={"series": DelaySeries(**start)})
