"""Options that the commands which run a scenario share."""

from pathlib import Path
from typing import Annotated

import typer

from cellprice.control.methods import METHODS_HELP

_LIMITS = "Limits"

ScenarioName = Annotated[
    str, typer.Argument(help="A scenario file, or paper, uneven, walking, driving or streets.")
]
MethodName = Annotated[str | None, typer.Option(help=METHODS_HELP)]
Duration = Annotated[str | None, typer.Option(help="Of a run, with a unit, as 30s.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as faults.0.latency=50ms."),
]
MinRevenue = Annotated[
    float | None,
    typer.Option(help="Steady revenue over the best fixed prices'.", rich_help_panel=_LIMITS),
]
MaxInterference = Annotated[
    float | None,
    typer.Option(help="Each user's steady interference over margin.", rich_help_panel=_LIMITS),
]
MaxRms = Annotated[
    float | None,
    typer.Option(help="RMS error of interference, over margin.", rich_help_panel=_LIMITS),
]
MaxOutage = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="The worst user's outage, over the whole run.",
        rich_help_panel=_LIMITS,
    ),
]
Simulate = Annotated[bool, typer.Option("--simulate", help="Run in virtual time, with no network.")]
Slower = Annotated[
    float | None,
    typer.Option(
        metavar="N",
        help="Seconds of the wall clock for each of the run's; by default as many as this machine "
        "needs. Simulation ignores it.",
    ),
]
Seeds = Annotated[int, typer.Option(min=1, max=1000, help="Runs for each point.")]
Jobs = Annotated[
    int | None, typer.Option(min=1, help="At most this many runs at once; fewer if slots go late.")
]
NewFolder = Annotated[
    Path | None, typer.Option(help="An empty or new folder; by default one under runs/.")
]
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65535, help="The dashboard's; by default 8470 or else a free one."),
]
ExperimentFolder = Annotated[
    Path | None, typer.Option(help="A new folder, or this experiment's own, to resume it.")
]


def settings(overrides: list[str] | None, slower: float | None) -> list[str]:
    """--slower is short for a --set."""
    return [*(overrides or ()), *([] if slower is None else [f"slower={slower}"])]
