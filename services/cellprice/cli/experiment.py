"""An experiment in the terminal."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

import typer

from cellprice.errors import INTERRUPTED
from cellprice.report.layout import Table
from cellprice.report.text import table_lines

_AGAIN_S = 0.05


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C and SIGTERM stop its runs, and print how to go on."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    hook_before = sys.unraisablehook

    def interrupt_again(ignored: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised while an object is being finalised."""
        if ignored.exc_type is KeyboardInterrupt:
            threading.Timer(_AGAIN_S, _thread.interrupt_main).start()
        else:
            hook_before(ignored)

    sys.unraisablehook = interrupt_again
    try:
        yield
    except KeyboardInterrupt as stop:
        typer.echo("\n".join(["", *getattr(stop, "__notes__", ["Stopped."])]))
        raise typer.Exit(INTERRUPTED) from None
    finally:
        sys.unraisablehook = hook_before
        signal.signal(signal.SIGTERM, before)


def print_table(table: Table) -> None:
    typer.echo("\n".join(table_lines(table)))
