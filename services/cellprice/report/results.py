"""The files of a run, made from its record."""

from pathlib import Path
from typing import Any

from cellprice.analysis.exports import price_rows
from cellprice.analysis.summary import summarize
from cellprice.files import write_json, write_whole
from cellprice.record.reader import Record
from cellprice.report.page import render_report


def write_results(folder: Path, *, report: bool = True) -> dict[str, Any]:
    """Write report.html, prices.csv and, last of all, summary.json, and give the summary.
    The many runs of an experiment go without a report each, which is 5 MB."""
    with Record(folder) as record:
        folder, summary = record.path.parent, summarize(record)
        if report:
            write_whole(folder / "report.html", [render_report(record, summary)])
    if summary["kind"] == "pricing":
        write_whole(folder / "prices.csv", price_rows(folder))
    write_json(folder / "summary.json", summary)
    return summary
