"""The ``cellprice`` command. Each subcommand is a module with ``command`` or a Typer ``app``."""

import importlib
import sys
from typing import Annotated

import typer

from cellprice import __version__
from cellprice.errors import CellpriceError

_COMMANDS = (
    "run",
    "fault",
    "margin",
    "status",
    "report",
    "replay",
    "sweep",
    "breakpoint",
    "compare",
    "score",
    "reproduce",
    "agents",
    "new",
    "check",
    "schema",
    "trace",
    "compose",
    "proxy",
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"cellprice {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Does an interference-pricing loop hold on your backhaul, and where does it break?"""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Exit status: 0 done, 1 failed, 2 bad input."""
    arguments = sys.argv[1:] if arguments is None else arguments
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    # Importing only the command asked for keeps the others' libraries out of its start-up.
    for name in [name for name in _COMMANDS if name in arguments[:1]] or _COMMANDS:
        module = importlib.import_module(f"cellprice.cli.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    try:
        app(arguments, prog_name="cellprice")
    except CellpriceError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(error.exit_status)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        typer.echo(f"error: {place}{error.strerror or error}", err=True)
        sys.exit(1)
