"""``cellprice breakpoint``."""

from dataclasses import asdict
from typing import Annotated

import typer

from cellprice.cli import options
from cellprice.cli.experiment import interruptible, print_table
from cellprice.errors import CellpriceError, InputError
from cellprice.experiments.breakpoint import search
from cellprice.experiments.limits import Limits
from cellprice.experiments.measures import mean_steady
from cellprice.experiments.study import DELAY, Study
from cellprice.experiments.sweep import Point, run_points
from cellprice.experiments.sweep_files import points_table, write_sweep
from cellprice.experiments.trials import NetworkTrials, experiment_folder, resumable
from cellprice.files import write_json
from cellprice.report.layout import Banner
from cellprice.units import parse_duration

_USUAL_LIMITS = Limits(min_revenue=0.95, max_interference=1.05, max_rms=0.3)


def command(
    scenario: options.ScenarioName,
    method: options.MethodName = None,
    up_to: Annotated[str, typer.Option(help="The longest delay to try, each way.")] = "800ms",
    seeds: options.Seeds = 2,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    out: options.ExperimentFolder = None,
    jobs: options.Jobs = None,
    min_revenue: options.MinRevenue = None,
    max_interference: options.MaxInterference = None,
    max_rms: options.MaxRms = None,
    max_outage: options.MaxOutage = None,
) -> None:
    limits = Limits(min_revenue, max_interference, max_rms, max_outage)
    limits = _USUAL_LIMITS if limits == Limits() else limits
    study, most_ms = Study(scenario, overrides or (), duration, seeds), _milliseconds(up_to)
    plan = study.plans(method, DELAY, f"{most_ms}ms")[0]
    what = {"command": "breakpoint", "name": plan.name, "method": plan.method}
    folder = experiment_folder(out, what)
    typer.echo(f"Searching, with {seeds} runs of {plan.duration_s:g} s at each delay, in {folder}")
    trials = NetworkTrials(folder, typer.echo, jobs)
    tried: dict[int, Point] = {}

    def holds(delay_ms: int) -> bool:
        value = f"{delay_ms}ms"
        (point,) = run_points(trials, [(value, study.plans(method, DELAY, value))])
        if any(trial.late for trial in point.trials):
            raise CellpriceError(
                "this machine cannot keep up with the scenario, so the search would measure the "
                f"machine: close other work, and repeat the command with --out {folder}"
            )
        tried[delay_ms] = point
        missed = limits.failures(mean_steady([trial.summary for trial in point.trials]))
        typer.echo(f"{value}: {'; '.join(missed) or 'the limits are met'}")
        return not missed

    with interruptible(), resumable(folder):
        bracket = search(holds, most_ms)
    points, answer = [tried[delay] for delay in sorted(tried)], bracket.text(plan.method)
    given = ", ".join(
        f"{key} {limit:g}" for key, limit in asdict(limits).items() if limit is not None
    )
    note = f"The limits, on means over {seeds} seeds: {given}."
    write_sweep(folder, DELAY, points, Banner("breaking_point", answer, [note]))
    write_json(folder / "summary.json", {"format": 1, **asdict(bracket), "limits": asdict(limits)})
    print_table(points_table(DELAY, points))
    typer.echo(f"{answer}\nReport: {folder / 'report.html'}")


def _milliseconds(text: str) -> int:
    try:
        return max(round(parse_duration(text) * 1e3), 1)
    except ValueError as error:
        raise InputError(f"--up-to: {error}") from None
