"""summary.json. "Steady" is the run's second half, by expected values; null is unknown."""

from dataclasses import asdict
from typing import Any

from cellprice.analysis import agents, links, resources
from cellprice.analysis.pricing import evaluate
from cellprice.analysis.settling import settled_s
from cellprice.analysis.steady import steady
from cellprice.analysis.verdict import SUMMARY_POINTS, verdict
from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.record.series import Samples, mean, number

SUMMARY_FORMAT = 1


def summarize(record: Record) -> dict[str, Any]:
    plan, length_s = record.plan, record.length_s
    whole = record.read(record.grid(0.0, length_s, SUMMARY_POINTS))
    half = record.read(record.grid(length_s / 2, length_s, SUMMARY_POINTS))
    if plan.kind == "pricing":
        result = _pricing(record, whole, half)
    else:
        unknown = dict.fromkeys(("objective", "optimum", "worst_violation"))
        result = agents.judge(record, half) or unknown
    services = resources.service_figures(record, whole)
    return {
        "format": SUMMARY_FORMAT,
        "run": record.run,
        "kind": plan.kind,
        "name": plan.name,
        "method": plan.method,
        "seed": plan.seed,
        "duration_s": length_s,
        "verdict": asdict(verdict(record, live=False)),
        **result,
        "late_slots_share": resources.late_share(record),
        "cores": sum(each["cores"] for each in services.values()),
        "links": links.link_figures(record, whole),
        "stations": services,
        "faults": record.faults(),
        "events": [event.model_dump(exclude_none=True) for event in record.events()],
    }


def _pricing(record: Record, whole: Samples, half: Samples) -> dict[str, Any]:
    outcome = evaluate(record, half.times_s, half)
    figures, best, network = steady(outcome), outcome.best, outcome.network

    def by_user(values: Vector) -> dict[str, float | None]:
        return dict(zip(network.users, map(number, values), strict=True))

    def by_link(values: Vector) -> dict[str, float | None]:
        return dict(zip(network.link_names, map(number, values), strict=True))

    return {
        "optimum": {
            "revenue": best.revenue,
            "basis": best.basis,
            "prices": by_link(best.prices),
            "multipliers": by_user(best.multipliers),
            "sinr_db": by_user(best.sinr_db),
        },
        "steady": {
            "revenue": number(figures.revenue),
            "revenue_ratio": number(figures.revenue_ratio),
            "interference_ratio": by_user(figures.interference_ratio),
            "rms_error": number(figures.rms_error),
            "sinr_db": by_user(figures.sinr_db),
            "prices": by_link(mean(outcome.prices)),
            "multipliers": by_user(mean(half.of("multiplier", network.users))),
        },
        "settled_s": settled_s(evaluate(record, whole.times_s, whole), record.plan.slot_s),
    }


def worst_interference(summary: dict[str, Any]) -> float | None:
    """The highest steady ratio of any user; None unless all are known."""
    ratios = list(summary["steady"]["interference_ratio"].values())
    return None if None in ratios else float(max(ratios))
