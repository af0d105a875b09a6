"""Figures from a record. These run in a thread, and import SciPy only when first asked."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cellprice.analysis.verdict import Assessment


def summary(folder: Path) -> dict[str, Any]:
    from cellprice.analysis.summary import summarize
    from cellprice.record.reader import Record

    with Record(folder) as record:
        return summarize(record)


def assessment(folder: Path, *, live: bool) -> "Assessment":
    from cellprice.analysis.verdict import assess
    from cellprice.record.reader import Record

    with Record(folder) as record:
        return assess(record, live=live)


def to_keep(folder: Path) -> dict[str, str]:
    from cellprice.analysis import summary as summaries
    from cellprice.record.reader import Record

    with Record(folder) as record:
        summaries.summarize(record)
        return summaries.to_keep(record)


def first_view(folder: Path) -> None:
    from cellprice.console.dashboard.view import view_charts, view_state

    view_state(folder, present=True)
    view_charts(folder, None, None)
