"""``cellprice score``."""

from typing import Annotated

import typer

from cellprice.cli import options
from cellprice.cli.experiment import interruptible, print_table
from cellprice.control.methods import METHODS_HELP
from cellprice.experiments.score.conditions import VERSIONS
from cellprice.experiments.score.run import score


def command(
    methods: Annotated[list[str], typer.Argument(metavar="METHOD...", help=METHODS_HELP)],
    network: Annotated[
        bool, typer.Option("--network", help="Run on real sockets: 10 minutes a method and seed.")
    ] = False,
    version: Annotated[
        int | None,
        typer.Option(
            min=min(VERSIONS),
            max=max(VERSIONS),
            help="Of the conditions; by default the newest, or the one that --out holds.",
        ),
    ] = None,
    seeds: options.Seeds = 3,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key of control, as control.step=0.02."),
    ] = None,
    out: options.ExperimentFolder = None,
    jobs: options.Jobs = None,
    slower: options.Slower = None,
) -> None:
    with interruptible():
        table, report = score(
            methods,
            options.settings(overrides, slower),
            version=version,
            seeds=seeds,
            network=network,
            out=out,
            jobs=jobs,
            tell=typer.echo,
        )
    print_table(table)
    typer.echo(f"Report: {report}")
