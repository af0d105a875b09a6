"""``cellprice score``."""

from typing import Annotated

import typer

from cellprice.cli import options
from cellprice.cli.experiment import interruptible, print_table
from cellprice.experiments.score.run import score


def command(
    methods: Annotated[list[str], typer.Argument(metavar="METHOD...", help=options.METHODS_HELP)],
    network: Annotated[
        bool, typer.Option("--network", help="Run on real sockets: 6 minutes a method and seed.")
    ] = False,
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
            seeds=seeds,
            network=network,
            out=out,
            jobs=jobs,
            tell=typer.echo,
        )
    print_table(table)
    typer.echo(f"Report: {report}")
