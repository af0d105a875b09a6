"""``cellprice fault``."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from cellprice.api.network import Network
from cellprice.cli.address import DEFAULT_URL, Url
from cellprice.cli.fault_line import fault_line
from cellprice.faults.command import example, keys_from_words, options
from cellprice.faults.registry import FAULT_TYPES
from cellprice.launch.client import ConsoleClient

app = typer.Typer(no_args_is_help=True)

_OPTIONS = {f"option_{index}": option for index, option in enumerate(options())}
_EXAMPLES = "; ".join(example(name) for name in FAULT_TYPES if example(name) != name)


def _option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


def add(
    kind: Annotated[str, typer.Argument(metavar="TYPE", help=", ".join(FAULT_TYPES))],
    value: Annotated[str | None, typer.Argument(help=f"As in: {_EXAMPLES}.")] = None,
    url: Url = DEFAULT_URL,
    **given: Any,
) -> None:
    """Add a fault."""
    by_flag = {_OPTIONS[name].flag: each for name, each in given.items() if each is not None}
    keys = keys_from_words(kind, value, by_flag)
    typer.echo(f"Added {fault_line(Network(url).add_fault(**keys).entry)}")
    if remark := FAULT_TYPES[kind].remark(keys):
        typer.echo(remark)


def _with_options_of_faults(command: Callable[..., None]) -> Callable[..., None]:
    """Typer reads a command's options from its signature: put the faults' in place of **given."""
    *own, _ = inspect.signature(command).parameters.values()
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[each.value_type | None, _option(each.help, each.flag)],
        )
        for name, each in _OPTIONS.items()
    ]
    command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
    return command


# Unknown options are let through so that "-5ms" is refused as a value, with the cause.
app.command(
    context_settings={"ignore_unknown_options": True},
    epilog="Example: cellprice fault add packet_loss 5% --cell s2 --for 10s",
)(_with_options_of_faults(add))


@app.command("list", epilog="Example: cellprice fault list --all")
def list_faults(
    ended: Annotated[bool, _option("Include those that have ended.", "--all")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """List the faults that are active or scheduled."""
    faults = ConsoleClient(url).ask("GET", "/api/faults")
    lines = [fault_line(fault) for fault in faults if ended or fault["status"] != "ended"]
    typer.echo("\n".join(lines) or "No faults.")


@app.command(epilog="Example: cellprice fault clear --cell s2")
def clear(
    number: Annotated[
        int | None, typer.Argument(metavar="[ID]", help="One fault. Default: all.")
    ] = None,
    cell: Annotated[str | None, _option("Clear only this cell; others keep the fault.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """End active faults and cancel scheduled ones."""
    path = "/api/faults" if number is None else f"/api/faults/{number}"
    cleared = ConsoleClient(url).ask("DELETE", path, params={} if cell is None else {"cell": cell})
    lines = [f"Cleared {fault['description']}" for fault in cleared]
    typer.echo("\n".join(lines) or "No faults to clear.")
