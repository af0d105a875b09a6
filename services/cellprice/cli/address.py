"""The option of every command that talks to a running console."""

from typing import Annotated

import typer

from cellprice.service.access import CONSOLE_PORT

DEFAULT_URL = f"http://127.0.0.1:{CONSOLE_PORT}"
Url = Annotated[str, typer.Option(envvar="CELLPRICE_URL", help="The console's address.")]
