"""The figures by which runs are compared, and their means over seeds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cellprice.analysis.summary import worst_interference
from cellprice.experiments.estimates import estimate

Summary = dict[str, Any]


@dataclass(frozen=True)
class Measure:
    title: str
    of: Callable[[Summary], float | None]
    style: str = ".3f"


def _slowest_round_trip(summary: Summary) -> float | None:
    medians = (link["round_trip_ms"]["p50"] for link in summary["links"].values())
    return max((each for each in medians if each is not None), default=None)


MEASURES = {
    "revenue_ratio": Measure("Revenue / optimum", lambda run: run["steady"]["revenue_ratio"]),
    "interference_ratio": Measure("Interference / margin", worst_interference),
    "rms_error": Measure("RMS error", lambda run: run["steady"]["rms_error"]),
    "settled_s": Measure("Settled (s)", lambda run: run["settled_s"], ".1f"),
    "round_trip_ms": Measure("Round trip (ms)", _slowest_round_trip, ".1f"),
    "late_slots_share": Measure("Late slots", lambda run: run["late_slots_share"], ".2%"),
}


def mean_steady(summaries: Sequence[Summary]) -> Summary:
    """As much of a summary as limits judge, averaged; unknown if it is in any run."""

    def mean(values: list[float | None]) -> float | None:
        return None if None in values else estimate(values).mean

    each = [summary["steady"] for summary in summaries]
    steady: Summary = {key: mean([e[key] for e in each]) for key in ("revenue_ratio", "rms_error")}
    steady["interference_ratio"] = {
        user: mean([e["interference_ratio"][user] for e in each])
        for user in each[0]["interference_ratio"]
    }
    return {"steady": steady}
