"""The files of a run, made from its record."""

from pathlib import Path
from typing import Any

from cellprice.analysis.exports import csv_pieces, exported
from cellprice.analysis.summary import summarize, to_keep
from cellprice.files import write_json, write_whole
from cellprice.record.reader import Record
from cellprice.record.store import RecordWriter
from cellprice.report.page import render_report

REPORT_FILE, SUMMARY_FILE = "report.html", "summary.json"


def write_results(
    folder: Path, *, report: bool = True, tables: bool = True, own: bool = False
) -> dict[str, Any]:
    """Write report.html, the CSV files and, last of all, summary.json, and give the summary.

    The many runs of an experiment go without the large files. The record of a run of this
    process's ``own`` also gets what others need to judge it.
    """
    with Record(folder) as record:
        folder, summary = record.path.parent, summarize(record)
        entries = to_keep(record) if own else {}
        if report:
            write_whole(folder / REPORT_FILE, [render_report(record, summary)])
    if entries:
        writer = RecordWriter.reopen(folder)
        for key, value in entries.items():
            writer.put_value(key, value)
        writer.close()
    for name in exported(summary["kind"]) if tables else ():
        write_whole(folder / f"{name}.csv", csv_pieces(folder, name))
    write_json(folder / SUMMARY_FILE, summary)
    return summary
