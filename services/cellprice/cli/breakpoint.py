"""``cellprice breakpoint``."""

from dataclasses import replace
from typing import Annotated

import typer

from cellprice.cli import options
from cellprice.cli.experiment import interruptible, print_table
from cellprice.errors import InputError
from cellprice.experiments.breakpoint.finder import Finder
from cellprice.experiments.limits import Holding, Limits
from cellprice.experiments.simulation.hosting import tell_if_cells_mix
from cellprice.experiments.simulation.records import check_simulable
from cellprice.experiments.simulation.trials import SimulatedTrials
from cellprice.experiments.study import DELAY, Study
from cellprice.experiments.sweep_files import points_table
from cellprice.experiments.trials import (
    NetworkTrials,
    begun_by_first_release,
    cores,
    experiment_folder,
    experiment_in,
    resumable,
)
from cellprice.files import shown_path
from cellprice.scenario.plan import Plan
from cellprice.units import parse_duration

_FEW_CELLS = 8
_EARLIER_LIMITS = Limits(min_revenue=0.95, max_interference=1.05, max_rms=0.3)
"""The default of releases before 0.3.0, with which their searches go on."""


def command(
    scenario: options.ScenarioName,
    method: options.MethodName = None,
    up_to: Annotated[str, typer.Option(help="The longest delay to try, each way.")] = "800ms",
    seeds: Annotated[
        int | None,
        typer.Option(min=1, max=1000, help="Kept runs at each delay: 1, or 2 with --network."),
    ] = None,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    out: options.ExperimentFolder = None,
    jobs: options.Jobs = None,
    min_revenue: options.MinRevenue = None,
    max_interference: options.MaxInterference = None,
    max_rms: options.MaxRms = None,
    max_outage: options.MaxOutage = None,
    simulate: options.Simulate = False,
    network: Annotated[
        bool, typer.Option("--network", help="Search on the network alone, which takes minutes.")
    ] = False,
    slower: options.Slower = None,
) -> None:
    if simulate and network:
        raise InputError("--simulate and --network exclude each other")
    limits = Limits(min_revenue, max_interference, max_rms, max_outage)
    study, most_ms = (
        Study(scenario, options.settings(overrides, slower), duration),
        _milliseconds(up_to),
    )
    plan = study.plans(method, DELAY, f"{most_ms}ms")[0]
    if out and not (simulate or network) and begun_by_first_release(out):
        typer.echo("This search was begun on the network alone, and goes on there.")
        network = True
    network = network or not _can_simulate(plan, required=simulate)
    study = replace(study, seeds=seeds or (2 if network else 1))
    # Which cells share a process changes no result, and then both ends fit on the machine at once.
    small = not network and len(plan.links) <= _FEW_CELLS
    if small and "hosts" not in plan.spec:
        study = replace(study, overrides=[*study.overrides, "hosts=1"])
    what = {"command": "breakpoint", "name": plan.name, "method": plan.method}
    earlier = experiment_in(out) == {"format": 1, **what}
    if limits == Limits():
        limits = _EARLIER_LIMITS if earlier else Holding()
    folder = experiment_folder(out, what if earlier else what | {"default": "verdict"})
    typer.echo(f"Searching with runs of {plan.duration_s:g} s, in {folder}")
    trials = (
        SimulatedTrials(folder, typer.echo, jobs)
        if simulate
        else NetworkTrials(folder, typer.echo, jobs, first_wave=2 if small else 1)
    )
    if trials.first_guard_rule:
        study = replace(study, overrides=[*study.overrides, "control.guard_rule=1"])
    finder = Finder(study, method, limits, most_ms, folder, trials, typer.echo)
    with interruptible(), resumable(folder):
        found = finder.bisect() if network else finder.survey_and_confirm(jobs or cores())
    answer = finder.write(found)
    for table in [finder.probes_table()] * bool(finder.probes) + [
        points_table(DELAY, finder.points)
    ]:
        typer.echo()
        print_table(table)
    report = f"Report: {shown_path(folder / 'report.html')}"
    typer.echo("\n".join(["", answer.headline, *answer.notes, report]))


def _can_simulate(plan: Plan, *, required: bool) -> bool:
    try:
        check_simulable(plan)
    except InputError as error:
        if required:
            raise
        typer.echo(f"The whole search is on the network, because {str(error).partition(':')[0]}.")
        return False
    tell_if_cells_mix(plan, typer.echo)
    return True


def _milliseconds(text: str) -> int:
    try:
        return max(round(parse_duration(text) * 1e3), 1)
    except ValueError as error:
        raise InputError(f"--up-to: {error}") from None
