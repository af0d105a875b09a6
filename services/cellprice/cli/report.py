"""``cellprice report``."""

import itertools
from pathlib import Path
from typing import Annotated, Any

import typer

from cellprice.cli.address import DEFAULT_URL, Url
from cellprice.errors import CellpriceError, InputError
from cellprice.launch.client import ConsoleClient
from cellprice.record.format import RECORD_FILE

_STDOUT = Path("-")


def command(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="A run's folder. Default: the run under way."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A new file for the report, or - for standard output.")
    ] = None,
    url: Url = DEFAULT_URL,
) -> None:
    from cellprice.report.text import summary_lines

    if out not in (None, _STDOUT) and out is not None:
        if out.exists():
            raise InputError(f"--out {out}: it exists, and nothing is overwritten")
        if not out.parent.is_dir():
            raise InputError(f"--out {out}: there is no folder {out.parent}")
    summary, saved = _remake(folder, out) if folder else _download(ConsoleClient(url), out)
    typer.echo("\n".join(summary_lines(summary)), err=out == _STDOUT)
    if out != _STDOUT:
        typer.echo(f"Report: {saved}")
    if summary["verdict"]["state"] == "failed":
        raise typer.Exit(1)


def _remake(folder: Path, out: Path | None) -> tuple[dict[str, Any], Path]:
    from cellprice.analysis.summary import summarize
    from cellprice.building.kinds import kind_named
    from cellprice.record.reader import Record
    from cellprice.report.page import render_report
    from cellprice.report.results import REPORT_FILE, write_results

    with Record(folder) as record:
        kind, report = kind_named(record.plan.kind), record.path.with_name(REPORT_FILE)
        if kind.stored_without_figures(record.plan):
            files = ", ".join(kind.code(record.plan))
            typer.echo(f"This older record can be judged only by running {files}.", err=True)
            kind.trust(record.plan)
    try:
        summary = write_results(folder)
    except OSError as error:
        if out is None:
            cause = f"cannot write in {report.parent}: {error.strerror}"
            raise CellpriceError(f"{cause}; put the report elsewhere with --out FILE") from None
        with Record(folder) as record:
            summary = summarize(record)
            return summary, _save(render_report(record, summary).encode(), out)
    return summary, _save(report.read_bytes(), out) if out else report


def _download(console: ConsoleClient, out: Path | None) -> tuple[dict[str, Any], Path]:
    """By default the report goes beside the record or, from another machine, in this folder."""
    state = console.state()
    summary = console.ask("GET", "/api/summary")
    page = console.send("GET", "/api/report.html")
    if out is None:
        folder = Path(state["folder"])
        folder = folder if (folder / RECORD_FILE).is_file() else Path()
        stem = f"report-{max(state['time_s'] or 0, 0):.0f}s"
        names = (f"{stem}{f'-{copy}' if copy > 1 else ''}.html" for copy in itertools.count(1))
        out = next(folder / name for name in names if not (folder / name).exists())
    return summary, _save(page, out)


def _save(page: bytes, out: Path) -> Path:
    if out == _STDOUT:
        typer.echo(page, nl=False)
    else:
        with out.open("xb") as file:
            file.write(page)
    return out
