"""``cellprice sweep``."""

from typing import Annotated

import typer

from cellprice.cli import options
from cellprice.cli.experiment import print_table, resumable
from cellprice.errors import InputError
from cellprice.experiments.study import Study, split_values
from cellprice.experiments.sweep import plan_sweep, run_points
from cellprice.experiments.sweep_files import points_table, write_sweep
from cellprice.experiments.trials import Trials, experiment_folder


def command(
    scenario: options.ScenarioName,
    vary: Annotated[
        str | None,
        typer.Option(metavar="KEY=A,B", help="A key as for --set, or delay: delay=0ms,50ms."),
    ] = None,
    methods: Annotated[str, typer.Option(metavar="A,B", help="Default: the scenario's.")] = "",
    seeds: options.Seeds = 3,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    out: options.ExperimentFolder = None,
    jobs: options.Jobs = None,
) -> None:
    """Run a scenario key against methods and seeds, on the real network."""
    key, values = _varied(vary)
    study = Study(scenario, overrides or (), duration, seeds)
    planned = plan_sweep(study, key, values, [*split_values(methods)] or [None])
    plans = [plan for _, each in planned for plan in each]
    folder = experiment_folder(out, {"command": "sweep", "name": plans[0].name, "key": key or ""})
    minutes = sum(plan.duration_s or 0 for plan in plans) / 60
    typer.echo(f"{len(plans)} runs, {minutes:.1f} min of network time, in {folder}")
    with resumable(folder):
        points = run_points(Trials(folder, typer.echo, jobs), planned)
    write_sweep(folder, key, points)
    print_table(points_table(key, points))
    typer.echo(f"Report: {folder / 'report.html'}")


def _varied(vary: str | None) -> tuple[str | None, list[str]]:
    if vary is None:
        return None, [""]
    key, _, text = vary.partition("=")
    if not key.strip() or not (values := split_values(text)):
        raise InputError(f"--vary {vary}: write KEY=A,B, as delay=0ms,50ms")
    return key.strip(), values
