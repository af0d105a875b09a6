"""``cellprice reproduce``."""

import signal
from pathlib import Path
from typing import Annotated

import typer

from cellprice.errors import INTERRUPTED


def command(
    out: Annotated[
        Path | None, typer.Option(help="An empty or new folder; by default one under runs/.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A short trial, too short to judge the paper by.")
    ] = False,
) -> None:
    """Measure the paper's results, and say where they agree with it. Takes a few minutes."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        # Imported late, to keep SciPy and the charts out of `cellprice --help`.
        from cellprice.experiments.paper.study import reproduce, summary_lines
        from cellprice.launch.processes import fresh_folder

        folder = fresh_folder(out, "reproduce")
        summary = reproduce(folder, quick=quick, say=typer.echo)
    except KeyboardInterrupt:
        typer.echo("Stopped before the report was written.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)
    typer.echo("\n".join(["", *summary_lines(summary), f"Report: {folder / 'report.html'}"]))
