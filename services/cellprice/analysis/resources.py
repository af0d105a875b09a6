"""What a run cost the machine, and whether the machine kept up."""

from collections import Counter
from typing import Any

import numpy as np

from cellprice.record.reader import WATCHERS, Record
from cellprice.record.series import Samples, number

MOST_LATE_SHARE = 0.01


def late_share(record: Record) -> float:
    """The share of all slots that ran more than one report interval after their deadline."""
    slots = sum(record.totals("slots").values())
    return sum(record.totals("late_slots").values()) / slots if slots else 0.0


def late_share_within(samples: Samples) -> float:
    if "slots" not in samples or "late_slots" not in samples:
        return 0.0
    slots, late = (
        float(np.fmax(np.diff(samples[field].values, axis=0), 0.0).sum())
        for field in ("slots", "late_slots")
    )
    return late / slots if slots else 0.0


def service_figures(record: Record, samples: Samples) -> dict[str, dict[str, Any]]:
    """For each process: its mean use of cores, its peak memory, its restarts and its gaps."""
    names = [*(station.name for station in record.plan.stations), *WATCHERS]
    peaks = np.fmax.reduce(samples.of("rss_mb", names), axis=0, initial=np.nan)
    cpu_s, lives = record.totals("cpu_s"), Counter(s.station for s in record.sources.values())
    proxy_restarts = sum(
        (note.kind, note.subject) == ("restarted", "proxy") for note in record.notes()
    )
    return {
        name: {
            "cores": cpu_s.get(name, 0.0) / record.length_s if record.length_s else 0.0,
            "rss_mb": number(peak),
            "restarts": proxy_restarts if name == "proxy" else max(lives[name] - 1, 0),
            "gaps_s": [] if name in WATCHERS else [list(gap) for gap in record.gaps(name)],
        }
        for name, peak in zip(names, peaks, strict=True)
    }
