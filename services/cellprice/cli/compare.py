"""``cellprice compare``."""

from pathlib import Path
from typing import Annotated

import typer

from cellprice.cli import options
from cellprice.cli.experiment import print_table
from cellprice.experiments.compare import compare
from cellprice.files import write_whole
from cellprice.launch.processes import fresh_folder


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Runs' folders.")],
    out: options.NewFolder = None,
) -> None:
    table, page = compare(folders)
    report = fresh_folder(out, "compare") / "report.html"
    write_whole(report, [page])
    print_table(table)
    typer.echo(f"Report: {report}")
