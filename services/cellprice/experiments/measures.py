"""The figures by which runs are compared, and their means over seeds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cellprice.analysis.links import slowest_round_trip
from cellprice.analysis.worst import worst, worst_outage
from cellprice.experiments.estimates import estimate

Summary = dict[str, Any]


@dataclass(frozen=True)
class Measure:
    title: str
    of: Callable[[Summary], float | None]
    style: str = ".3f"


def _second_half(run: Summary) -> Summary:
    half: Summary = run["realised"]["second_half"]
    return half


FIRST_MEASURES = {
    "revenue_ratio": Measure("Expected revenue", lambda run: run["steady"]["revenue_ratio"]),
    "interference_ratio": Measure(
        "Expected interference", lambda run: worst(run["steady"]["interference_ratio"].values())
    ),
    "rms_error": Measure("RMS error", lambda run: run["steady"]["rms_error"]),
    "settled_s": Measure("Settled (s)", lambda run: run["settled_s"], ".1f"),
    "round_trip_ms": Measure("Round trip (ms)", lambda r: slowest_round_trip(r["links"]), ".1f"),
    "late_slots_share": Measure("Late slots", lambda run: run["late_slots_share"], ".2%"),
}
"""Their columns keep their places in CSV files, and later ones go at the end."""
LATER_MEASURES = {
    "realised_revenue_ratio": Measure(
        "Revenue / optimum", lambda run: _second_half(run)["revenue_ratio"]
    ),
    "realised_interference_ratio": Measure(
        "Interference / margin", lambda run: worst(_second_half(run)["interference_ratio"].values())
    ),
    "outage_share": Measure("Outage", worst_outage, ".1%"),
    "outage_peak": Measure("Peak", lambda run: worst_outage(run, "peak"), ".2f"),
}
MEASURES = FIRST_MEASURES | LATER_MEASURES
SHOWN = {key: MEASURES[key] for key in (*LATER_MEASURES, *list(FIRST_MEASURES)[2:])}
"""In tables for people."""
EXPLANATION = (
    "Revenue and interference are what was realised in each run's second half. Outage and its peak "
    "cover the whole run. Each is that of the run's worst user."
)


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
    users = {
        user: {"share": mean([run["outage"]["users"][user]["share"] for run in summaries])}
        for user in steady["interference_ratio"]
    }
    return {"steady": steady, "outage": {"users": users}}
