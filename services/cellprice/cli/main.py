"""The ``cellprice`` command. Each subcommand is a module with ``command`` or a Typer ``app``."""

import contextlib
import importlib
import io
import sys
from typing import Annotated, Any

import typer

from cellprice import __version__
from cellprice.cli.commands import GROUPS, START_SERVICES, Command
from cellprice.errors import CellpriceError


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


def _add(app: typer.Typer, group: str, name: str, command: Command, *, asked: bool) -> None:
    """Only the command asked for is imported, so the others' libraries cost it no time."""
    words: dict[str, Any] = {
        "name": name,
        "help": f"{command.summary} {command.detail}".strip(),
        "short_help": command.summary,
        "epilog": f"Example: cellprice {command.example}",
        "rich_help_panel": group,
    }
    module = importlib.import_module(f"cellprice.cli.{name}") if asked else None
    if module and hasattr(module, "app"):
        app.add_typer(module.app, **words)
    else:
        app.command(**words)(module.command if module else lambda: None)


def _services_prepared() -> contextlib.AbstractContextManager[None]:
    from cellprice.launch.spawn import prepared

    return prepared()


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Exit status: 0 done, 1 failed, 2 bad input."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a pipe on Windows cannot carry every symbol
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    asked = next((word for word in arguments if not word.startswith("-")), None)
    starts = asked in START_SERVICES and not {"--help", "--simulate"} & set(arguments)
    try:
        with _services_prepared() if starts else contextlib.nullcontext():
            for group, commands in GROUPS.items():
                for name, command in commands.items():
                    _add(app, group, name, command, asked=name == asked)
            app(arguments, prog_name="cellprice")
    except CellpriceError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(error.exit_status)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        typer.echo(f"error: {place}{error.strerror or error}", err=True)
        sys.exit(1)
