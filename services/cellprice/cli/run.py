"""``cellprice run``."""

from typing import Annotated

import typer

from cellprice.api.live import simulated
from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.cli import options
from cellprice.cli.launch import launch, show_result
from cellprice.errors import CellpriceError
from cellprice.experiments.limits import Limits
from cellprice.measurements.traces import assumptions_told


def command(
    scenario: options.ScenarioName,
    out: options.NewFolder = None,
    method: options.MethodName = None,
    seed: Annotated[int | None, typer.Option(help="Seeds channels and faults.")] = None,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    port: options.Port = None,
    min_revenue: options.MinRevenue = None,
    max_interference: options.MaxInterference = None,
    max_rms: options.MaxRms = None,
    max_outage: options.MaxOutage = None,
    simulate: options.Simulate = False,
    slower: options.Slower = None,
) -> None:
    limits = Limits(min_revenue, max_interference, max_rms, max_outage)
    with assumptions_told(typer.echo):
        loaded = load_scenario(
            scenario,
            overrides=options.settings(overrides, slower),
            method=method,
            seed=seed,
            duration=duration,
        )
    if simulate:
        show_result(result := simulated(make_plan(loaded), out))
    summary = result.summary if simulate else launch(make_plan(loaded), out, port)
    if failures := limits.failures(summary):
        raise CellpriceError("limits missed: " + "; ".join(failures))
