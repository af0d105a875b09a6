"""What is shown of a run of agents."""

from collections.abc import Iterator
from typing import Any

from cellprice.record.series import Samples
from cellprice.report import style
from cellprice.report.display import Display
from cellprice.report.layout import Section, Table
from cellprice.report.many_lines import Lines

_ESTIMATES = {
    "run": "This run",
    "optimum": "Optimum",
    "alone": "Each alone",
    "consensus": "Consensus",
}


class AgentsDisplay(Display):
    def charts(self, samples: Samples, backhaul: list[style.Figure]) -> list[style.Figure]:
        return [*_charts(samples), *backhaul]

    def sections(self, summary: dict[str, Any], samples: Samples) -> list[Section]:
        return _sections(summary, list(_charts(samples)))


def _charts(samples: Samples) -> Iterator[style.Figure]:
    for field, title, what in (
        ("decision", "Decisions", "entries"),
        ("multiplier", "Multipliers", "constraints"),
    ):
        if series := samples.get(field):
            lines = Lines(samples.times_s, series.values, series.names, what)
            yield lines.chart(title, title[:-1], "Named agent/index.")


def _sections(summary: dict[str, Any], figures: list[style.Figure]) -> list[Section]:
    if summary["objective"] is None:
        return [Section("Decisions", figures=figures)]
    optimal = summary["optimal_decisions"]
    rows = [
        [f"{name}/{entry}", own, "unknown" if best is None else best]
        for name, part in summary["decisions"].items()
        for entry, (own, best) in enumerate(zip(part, optimal[name], strict=True))
    ]
    sections = [
        Section(
            "The agents",
            "Grey stretches are faults, and a break in a line is a gap in the record. The table "
            "holds means over the run's second half.",
            figures,
            Table(["Agent/entry", "Decision", "At the optimum"], rows),
        )
    ]
    if errors := {key: rms for key, rms in summary.get("rms_error", {}).items() if rms is not None}:
        labels, values = [_ESTIMATES[name] for name in errors], list(errors.values())
        bars = style.bars("RMS error", values)
        chart = style.figure("RMS error", [bars], "", "Error", categories=labels)
        sections.append(
            Section(
                "Error against the truth",
                "This run, beside central solutions on the same data: the optimum under the "
                "constraints, each agent alone, and one decision shared by all.",
                [chart],
                Table(labels, [values]),
            )
        )
    return sections


DISPLAY = AgentsDisplay
