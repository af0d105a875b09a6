"""``cellprice agents``."""

from typing import Annotated, Any

import typer

from cellprice.building.problems import load_problem, load_problem_plan
from cellprice.cli import options
from cellprice.cli.launch import launch
from cellprice.errors import InputError
from cellprice.saddle.machine import METHODS
from cellprice.saddle.optimum import Expectation
from cellprice.scenario.overrides import parse_setting


def command(
    problem: Annotated[str, typer.Argument(help="field, or a Python file that sets `problem`.")],
    out: options.NewFolder = None,
    method: Annotated[str | None, typer.Option(help=f"{', '.join(METHODS)}.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seeds observations and faults.")] = None,
    duration: options.Duration = None,
    latency: Annotated[str | None, typer.Option(help="One way on every link, as 20ms.")] = None,
    fault: Annotated[
        list[str] | None, typer.Option(help="As 'kill agent=n2 at=5s duration=2s'.")
    ] = None,
    overrides: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="slot or report_every.")
    ] = None,
    port: options.Port = None,
    slower: options.Slower = None,
) -> None:
    faults = [_fault(text) for text in fault or ()]
    if latency:
        faults.append({"type": "latency", "latency": latency})
    plan = load_problem_plan(
        problem,
        method=method,
        seed=seed,
        duration=duration,
        overrides=options.settings(overrides, slower),
        faults=faults,
    )
    central = Expectation(load_problem(plan.spec))
    if central.solution.status == "infeasible":
        worst = central.problem.constraints[int(central.constraints(central.solution.x).argmax())]
        raise InputError(
            f"{problem}: no optimum found: can constraint {worst.name!r} of agent "
            f"{worst.agents[0]!r} be met?"
        )
    if central.optimum() is None:
        typer.echo("The optimum is unknown, so only the constraints will be judged.", err=True)
    launch(plan, out, port)


def _fault(text: str) -> dict[str, Any]:
    kind, *words = text.split() or [""]
    keys = dict(map(parse_setting, words))
    if "agent" in keys:
        keys["cells"] = str(keys.pop("agent")).split(",")
    return keys | {"type": kind}
