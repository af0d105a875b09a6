"""Pass or fail limits on a run's figures."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from cellprice.errors import InputError
from cellprice.experiments.measures import mean_steady
from cellprice.words import state_words

_OPTIONS = {
    "min_revenue": "--min-revenue",
    "max_interference": "--max-interference",
    "max_rms": "--max-rms",
    "max_outage": "--max-outage",
}


@dataclass(frozen=True)
class Limits:
    """Ratios to the best fixed prices and to the margin. None sets no limit."""

    min_revenue: float | None = None
    max_interference: float | None = None
    max_rms: float | None = None
    max_outage: float | None = None
    """A share of the whole run's windows."""

    def __post_init__(self) -> None:
        for key, limit in asdict(self).items():
            if limit is not None and not (math.isfinite(limit) and limit >= 0):
                raise InputError(f"{_OPTIONS[key]} {limit:g}: give a ratio that is not negative")
        if self.min_revenue is not None and self.min_revenue > 2:
            raise InputError(f"--min-revenue {self.min_revenue:g}: give a ratio, as 0.98 for 98%")
        if self.max_outage is not None and self.max_outage > 1:
            raise InputError(f"--max-outage {self.max_outage:g}: give a share, as 0.02 for 2%")

    def failures_of_many(self, summaries: Sequence[dict[str, Any]]) -> list[str]:
        """Those of their mean."""
        return self.failures(mean_steady(summaries))

    def failures(self, summary: dict[str, Any]) -> list[str]:
        """Each limit that is missed, in words. A figure that is unknown misses its limit."""
        steady = summary["steady"]
        checks = [
            (
                "revenue over that of the best fixed prices",
                steady["revenue_ratio"],
                self.min_revenue,
                -1,
            ),
            *(
                (f"interference over the margin of {user}", ratio, self.max_interference, 1)
                for user, ratio in steady["interference_ratio"].items()
            ),
            ("RMS error", steady["rms_error"], self.max_rms, 1),
            *(
                (f"the outage of {user}", each["share"], self.max_outage, 1)
                for user, each in summary["outage"]["users"].items()
            ),
        ]
        missed = [
            f"{name} is unknown"
            if value is None
            else f"{name} is {value:.4f}, {'above' if sign > 0 else 'below'} {limit:g}"
            for name, value, limit, sign in checks
            if limit is not None and (value is None or sign * (value - limit) > 0)
        ]
        if missed and summary.get("verdict", {}).get("state") == "machine_overloaded":
            missed[-1] += ", but the machine was overloaded and may be the cause: try --slower"
        return missed


@dataclass(frozen=True)
class Holding(Limits):
    """In place of limits: the verdict must be that the loop holds."""

    def failures_of_many(self, summaries: Sequence[dict[str, Any]]) -> list[str]:
        """None if at least half of them hold, and otherwise the commonest."""
        missed = Counter(each for summary in summaries for each in self.failures(summary))
        return [] if 2 * missed.total() <= len(summaries) else [missed.most_common(1)[0][0]]

    def failures(self, summary: dict[str, Any]) -> list[str]:
        state = summary["verdict"]["state"]
        return [] if state == "holding" else [f"the verdict is {state_words(state)}"]
