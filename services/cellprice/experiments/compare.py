"""Finished runs side by side."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from cellprice.analysis.summary import summarize
from cellprice.errors import InputError
from cellprice.experiments.measures import MEASURES
from cellprice.record.reader import Record
from cellprice.report.layout import Section, Table, render_page
from cellprice.report.overlay import overlay_charts

MOST_RUNS = 24
_POINTS = 1000


def compare(folders: Sequence[Path]) -> tuple[Table, str]:
    """A table of the runs, and a page with that and their charts overlaid."""
    if not 2 <= len(folders) <= MOST_RUNS:
        raise InputError(f"name from 2 to {MOST_RUNS} runs")
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [str(folder) for folder in folders]
    rows = []
    for name, folder in zip(names, folders, strict=True):
        with Record(folder) as record:
            if record.plan.kind != "pricing":
                raise InputError(f"{folder} is a run of agents: compare takes pricing runs")
            summary = summarize(record)
        figures = ((each.of(summary), each.style) for each in MEASURES.values())
        texts = ["–" if value is None else format(value, style) for value, style in figures]
        rows.append(
            [name, summary["method"], *texts, summary["verdict"]["state"].replace("_", " ")]
        )
    table = Table(["Run", "Method", *(each.title for each in MEASURES.values()), "Verdict"], rows)
    with contextlib.ExitStack() as stack:
        records = [stack.enter_context(Record(folder)) for folder in folders]
        runs = [(f"{r.plan.method} ({name})", r) for name, r in zip(names, records, strict=True)]
        charts = overlay_charts(runs, 0.0, max(record.length_s for record in records), _POINTS)
    text = "The table holds expected values over each run's second half, for its worst user."
    return table, render_page("Runs compared", [Section("Results", text, charts, table)])
