"""What a run cost the machine, and whether the machine kept up."""

from collections import Counter
from typing import Any

import numpy as np

from cellprice.analysis.judge import Stretch
from cellprice.record.format import WATCHERS
from cellprice.record.reader import Record
from cellprice.record.series import Samples, number

MOST_LATE_SHARE = 0.01
_SLOT_FIELDS = ("slots", "late_slots")


def late_share(record: Record, stretch: Stretch | None = None) -> float:
    """The share of slots that ran more than one report interval after their deadline."""
    if stretch is None:
        slots, late = (sum(record.totals(field).values()) for field in _SLOT_FIELDS)
    else:
        names = [station.name for station in record.plan.stations]
        edges_s = np.array([stretch.start_s, stretch.end_s])
        slots, late = (float(record.increments(f, names, edges_s).sum()) for f in _SLOT_FIELDS)
    return late / slots if slots else 0.0


def service_figures(record: Record, samples: Samples) -> dict[str, dict[str, Any]]:
    """For each process: its mean use of cores, its peak memory, its restarts and its gaps."""
    names = [*(station.name for station in record.plan.stations), *WATCHERS]
    peaks = np.fmax.reduce(samples.of("rss_mb", names), axis=0, initial=np.nan)
    cpu_s, lives = record.totals("cpu_s"), Counter(s.station for s in record.sources.values())
    wall_s = record.length_s * record.plan.slower
    proxy_restarts = sum(
        (note.kind, note.subject) == ("restarted", "proxy") for note in record.notes()
    )
    return {
        name: {
            "cores": cpu_s.get(name, 0.0) / wall_s if wall_s else 0.0,
            "rss_mb": number(peak),
            "restarts": proxy_restarts if name == "proxy" else max(lives[name] - 1, 0),
            "gaps_s": [] if name in WATCHERS else [list(gap) for gap in record.gaps(name)],
        }
        for name, peak in zip(names, peaks, strict=True)
    }
