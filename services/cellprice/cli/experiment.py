"""An experiment in the terminal."""

import contextlib
import signal
from collections.abc import Iterator

import typer

from cellprice.errors import INTERRUPTED
from cellprice.report.layout import Table
from cellprice.report.text import table_lines


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C and SIGTERM stop its runs, and print how to go on."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt as stop:
        typer.echo("\n".join(["", *getattr(stop, "__notes__", ["Stopped."])]))
        raise typer.Exit(INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def print_table(table: Table) -> None:
    typer.echo("\n".join(table_lines(table)))
