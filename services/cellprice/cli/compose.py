"""``cellprice compose``."""

import os
from pathlib import Path
from typing import Annotated

import typer

from cellprice.errors import InputError
from cellprice.launch.compose import Job, compose_file
from cellprice.scenario.build import make_plan
from cellprice.scenario.load import load_scenario
from cellprice.scenario.problems import load_problem_plan


def command(
    scenario: Annotated[str, typer.Argument(help="A scenario or a problem of agents.")],
    out: Annotated[Path | None, typer.Option(help="A new file; by default it is printed.")] = None,
    swarm: Annotated[bool, typer.Option("--swarm", help="Write a Docker Swarm stack.")] = False,
    method: Annotated[str | None, typer.Option(help="As for run.")] = None,
    overrides: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="As for run.")
    ] = None,
) -> None:
    """Write the Compose file or the Swarm stack that runs a scenario."""
    overrides = overrides or []
    path = Path(os.path.normpath(Path(scenario).expanduser().absolute()))
    if scenario == "field" or path.suffix == ".py":
        plan = load_problem_plan(scenario, method=method, overrides=overrides)
        name, data = plan.spec["problem"], [Path(each) for each in plan.spec.get("data", ())]
        code = [Path(name)] if path.suffix == ".py" else []
    else:
        loaded = load_scenario(scenario, method=method, overrides=overrides)
        plan = make_plan(loaded)
        name, data = (str(path), [path]) if path.is_file() else (scenario, [])
        folder = path.parent if data else Path.cwd()
        files = [file for each in loaded.faults for file in each.files()] + [
            each.file for each in loaded.traces
        ]
        data += dict.fromkeys(Path(os.path.normpath(folder / file)) for file in files if file)
        source = loaded.control.method.rpartition(":")[0]
        code = [Path(os.path.normpath(source))] if source.endswith(".py") else []
        if code and any(each.startswith("control.method=") for each in overrides):
            method = loaded.control.method
        method = method and loaded.control.method
    job = Job(name, method, overrides, data, code)
    text = compose_file(plan, job, out.parent if out else Path.cwd(), swarm=swarm)
    if out is None:
        typer.echo(text, nl=False)
        return
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"--out {out}: the file exists; nothing is overwritten") from None
