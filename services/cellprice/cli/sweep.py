"""``cellprice sweep``."""

import contextlib
from typing import Annotated

import typer

from cellprice.api.sweeps import run_sweep
from cellprice.cli import options
from cellprice.cli.experiment import interruptible
from cellprice.errors import InputError
from cellprice.experiments.simulation.workers import on_cluster
from cellprice.experiments.study import Study, split_values
from cellprice.files import shown_path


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
    simulate: options.Simulate = False,
    slower: options.Slower = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, to simulate on.")
    ] = None,
) -> None:
    if cluster and not simulate:
        raise InputError("--cluster needs --simulate: networked runs stay on this machine")
    key, texts = _varied(vary)
    study = Study(scenario, options.settings(overrides, slower), duration, seeds)
    values = {text: text for text in texts}
    with interruptible(), on_cluster(cluster) if cluster else contextlib.nullcontext():
        done = run_sweep(study, key, values, split_values(methods), out, jobs, simulate, typer.echo)
    typer.echo(f"{done}\nReport: {shown_path(done.folder / 'report.html')}")


def _varied(vary: str | None) -> tuple[str | None, list[str]]:
    if vary is None:
        return None, [""]
    key, _, text = vary.partition("=")
    if not key.strip() or not (values := split_values(text)):
        raise InputError(f"--vary {vary}: write KEY=A,B, as delay=0ms,50ms")
    return key.strip(), values
