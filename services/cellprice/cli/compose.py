"""``cellprice compose``."""

from pathlib import Path
from typing import Annotated

import typer

from cellprice.building.kinds import kind_of_source
from cellprice.files import write_new
from cellprice.launch.compose import Job, compose_file


def command(
    scenario: Annotated[str, typer.Argument(help="A scenario or a problem of agents.")],
    out: Annotated[Path | None, typer.Option(help="A new file; by default it is printed.")] = None,
    swarm: Annotated[bool, typer.Option("--swarm", help="Write a Docker Swarm stack.")] = False,
    method: Annotated[str | None, typer.Option(help="As for run.")] = None,
    overrides: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="As for run.")
    ] = None,
) -> None:
    overrides = overrides or []
    kind = kind_of_source(scenario)
    plan = kind.load(scenario, method=method, overrides=overrides)
    # A plug-in is named to the containers by its absolute path.
    chosen = method or any(each.startswith("control.method=") for each in overrides)
    job = Job(kind.inputs(scenario, plan), plan.method if chosen else None, overrides)
    text = compose_file(plan, job, out.parent if out else Path.cwd(), swarm=swarm)
    if out is None:
        typer.echo(text, nl=False)
    else:
        write_new("--out", out, text)
