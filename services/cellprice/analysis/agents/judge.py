"""Judging agents by their decisions at each moment, so that a swing cannot hide in a mean."""

from collections.abc import Iterator

import numpy as np

from cellprice.analysis.agents.evaluations import RECORD_KEY, Evaluated, Evaluations
from cellprice.analysis.judge import Finding, Harm, Judge, Stretch, leeway
from cellprice.files import Json
from cellprice.record.reader import Record
from cellprice.record.series import Samples, mean, number

_OBJECTIVE_WITHIN = 0.02
_BROKEN = 0.1
"""The mean, over time, of the worst violation as a share of its constraint's scale."""
_OUTAGE = 0.5
"""The same at one moment."""
_IMPROVING = 0.7
_LEAST_SLOTS = 400
"""In fewer, a multiplier has had no time to mend a violation."""


class AgentsJudge(Judge):
    def __init__(self, record: Record, points: int) -> None:
        super().__init__(record, points)
        self._evaluations = Evaluations(record)

    def finding(self, stretch: Stretch) -> Finding:
        about, seen = self._evaluations.about(), self._evaluations.over(stretch, self.points)
        if about is None or not len(seen.times_s):
            return Finding("converging", f"Nothing to judge: there are no figures {stretch}")
        best, objective = about["optimum"], float(seen.objective.mean())
        against = "" if best is None else f" against an optimum of {best:.5g}"
        facts = (
            f"{str(stretch).capitalize()}, the objective was {objective:.5g}{against}, and the "
            f"worst violation {seen.violation.mean():.2g}, both as means."
        )
        broken = seen.relative.mean() > _BROKEN
        if best is None and not broken:
            return Finding(
                "inconclusive", "The constraints are met, but the optimum is unknown", facts
            )
        gaps = np.zeros(len(seen.objective)) if best is None else np.abs(seen.objective - best)
        allowed = max(_OBJECTIVE_WITHIN * abs(best or 0.0), about.get("accuracy", 0.0))
        if not broken and gaps.mean() <= allowed:
            return Finding("holding", "The agents are at the optimum, within 2%", facts)
        error = np.maximum(gaps / (allowed or 1e-300), seen.relative / _BROKEN)
        first, _, last = (mean(part) for part in np.array_split(error, 3))
        room = leeway(error.mean())
        if not last < _IMPROVING * first:
            if broken and stretch.length_s >= _LEAST_SLOTS * self.record.plan.slot_s:
                lead = f"The constraint {self._worst(seen, about)!r} is broken"
                room = leeway(seen.relative.mean() / _BROKEN)
                return Finding("constraint_broken", lead, facts, room)
            if len(gaps) > 2 and np.abs(np.diff(seen.objective)).mean() > gaps.mean() / 2:
                return Finding("oscillating", "The agents' decisions swing", facts, room)
        if best is None:
            return Finding("converging", "The constraints are not yet met", facts)
        return Finding("converging", "The agents are not yet within 2% of the optimum", facts, room)

    def figures(self, stretch: Stretch) -> Json:
        about, seen = self._evaluations.about(), self._evaluations.over(stretch, self.points)
        return {
            "objective": number(mean(seen.objective)),
            "optimum": about and about["optimum"],
            "violation": number(mean(seen.violation)),
            "outage_share": number(mean((seen.relative > _OUTAGE).astype(float))),
        }

    def harm(self, stretch: Stretch) -> Harm | None:
        about, seen = self._evaluations.about(), self._evaluations.over(stretch, self.points)
        times_s = seen.times_s[seen.relative > _OUTAGE]
        if about is None or not len(times_s):
            return None
        when = Stretch(float(times_s[0]), float(times_s[-1]))
        words = (
            f"{self._worst(seen, about)!r} was broken by up to {seen.violation.max():.2g} {when}"
        )
        worst_s = float(seen.times_s[seen.relative.argmax()])
        # It is slight, since a multiplier grows only from a violation.
        return Harm(when, words, True, worst_s, leeway(seen.relative.max() / _OUTAGE))

    def summary(self, whole: Samples, half: Samples) -> Json:
        unknown = dict.fromkeys(("objective", "optimum", "worst_violation"))
        return self._evaluations.at_mean(half) or unknown

    def remarks(self) -> Iterator[str]:
        about = self._evaluations.about()
        if about and about["optimum"] is None:
            yield "The optimum is unknown: no answer of the central solver passed its check."
        if about is None:
            yield (
                "The record holds no objective or violation. They come from running "
                f"{self.record.plan.spec['problem']}, which opening a record does not do."
            )

    def to_keep(self) -> dict[str, str]:
        return {RECORD_KEY: self._evaluations.text()} if self._evaluations.can_evaluate else {}

    @staticmethod
    def _worst(seen: Evaluated, about: Json) -> str:
        return str(about["constraints"][int(seen.constraint[seen.relative.argmax()])])


JUDGE = AgentsJudge
