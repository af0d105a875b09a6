"""``cellprice reproduce``."""

from typing import Annotated

import typer

from cellprice.cli import options
from cellprice.cli.experiment import interruptible
from cellprice.errors import INTERRUPTED
from cellprice.experiments.paper.study import reproduce, summary_lines
from cellprice.launch.processes import fresh_folder


def command(
    out: options.NewFolder = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A short trial, too short to judge the paper by.")
    ] = False,
) -> None:
    with interruptible():
        try:
            folder = fresh_folder(out, "reproduce")
            summary = reproduce(folder, quick=quick, say=typer.echo)
        except KeyboardInterrupt:
            typer.echo("Stopped before the report was written.", err=True)
            raise typer.Exit(INTERRUPTED) from None
    typer.echo("\n".join(["", *summary_lines(summary), f"Report: {folder / 'report.html'}"]))
