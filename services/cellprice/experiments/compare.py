"""Finished runs side by side."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from cellprice.analysis.summary import summarize
from cellprice.errors import InputError
from cellprice.experiments.measures import EXPLANATION, SHOWN
from cellprice.record.reader import Record
from cellprice.report.layout import Section, Table, render_page
from cellprice.report.overlay import overlay_charts
from cellprice.words import shown, state_words, time_label

MOST_RUNS = 24
_POINTS = 1000


def compare(folders: Sequence[Path]) -> tuple[Table, str]:
    """A table of the runs, and a page with that and their charts overlaid."""
    if not 2 <= len(folders) <= MOST_RUNS:
        raise InputError(f"name from 2 to {MOST_RUNS} runs")
    names = [(f.parent if f.is_file() else f).resolve().name for f in folders]
    if len(set(names)) < len(names):
        names = [str(folder) for folder in folders]
    with contextlib.ExitStack() as stack:
        records = [stack.enter_context(Record(folder)) for folder in folders]
        named = list(zip(names, records, strict=True))
        rows = [_row(name, record) for name, record in named]
        runs = [(f"{record.plan.method} ({name})", record) for name, record in named]
        charts = overlay_charts(runs, 0.0, max(record.length_s for record in records), _POINTS)
    table = Table(["Run", "Method", *(each.title for each in SHOWN.values()), "Verdict"], rows)
    return table, render_page("Runs compared", [Section("Results", EXPLANATION, charts, table)])


def _row(name: str, record: Record) -> list[str]:
    summary = summarize(record)
    if "outage" not in summary:
        raise InputError(f"{name} is a run of {summary['kind']}: compare takes pricing runs")
    figures = (shown(each.of(summary), each.style) for each in SHOWN.values())
    state = state_words(summary["verdict"]["state"]) + time_label(summary)
    return [name, summary["method"], *figures, state]
