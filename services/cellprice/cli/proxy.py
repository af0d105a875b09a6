"""``cellprice proxy``."""

from pathlib import Path
from typing import Annotated

import typer

from cellprice.proxy.service import PORT, run_proxy


def command(
    host: Annotated[
        str,
        typer.Option(
            "--host", "-host", help="The control API's. Beyond loopback it needs CELLPRICE_TOKEN."
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option("--port", "-port", min=0, max=65535, help="The control API's.")
    ] = PORT,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", "-config", help="A JSON array of proxies and their toxics, to start with."
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            "--seed", "-seed", help="Seeds every toxic; by default a new one, which is logged."
        ),
    ] = None,
    state: Annotated[
        Path | None, typer.Option(help="A file that keeps proxies and toxics across restarts.")
    ] = None,
    _metrics: Annotated[
        bool, typer.Option("-proxy-metrics", "-runtime-metrics", hidden=True)
    ] = False,  # Toxiproxy needs these for what is always on here
) -> None:
    run_proxy(host, port, config, seed, state)
