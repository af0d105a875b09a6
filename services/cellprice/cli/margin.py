"""``cellprice margin``."""

import math
from typing import Annotated

import typer

from cellprice.api.network import Network
from cellprice.cli.address import DEFAULT_URL, Url
from cellprice.errors import InputError

app = typer.Typer(subcommand_metavar="")


@app.callback(
    invoke_without_command=True,
    # These make -3 a number, not an option.
    context_settings={"ignore_unknown_options": True, "allow_interspersed_args": True},
)
def change_margin(
    user: Annotated[str, typer.Argument(help="A macro user.")],
    margin: Annotated[str, typer.Argument(metavar="DB", help="The new margin, as -3 or 4dB.")],
    url: Url = DEFAULT_URL,
) -> None:
    try:
        margin_db = float(margin.lower().removesuffix("db").replace("−", "-"))
    except ValueError:
        margin_db = math.nan
    if not math.isfinite(margin_db):
        raise InputError(f"{margin!r} is not a margin: write decibels, as -3")
    time_s = Network(url).add_event("margin", user=user, margin_db=margin_db)
    typer.echo(f"The margin of {user} is {margin_db:g} dB from {time_s:.1f} s.")
