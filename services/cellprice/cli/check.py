"""cellprice check"""

from functools import partial

import numpy as np
import typer

from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.cli import options
from cellprice.faults.types.trace import Trace
from cellprice.measurements.traces import assumptions_told
from cellprice.radio.loud_links import loud_links
from cellprice.radio.means import gains_at
from cellprice.radio.optimum import solve


def command(scenario: options.ScenarioName, overrides: options.Overrides = None) -> None:
    with assumptions_told(typer.echo):
        loaded = load_scenario(scenario, overrides=overrides or ())
    network = make_network(loaded)
    optimum = solve(network)
    typer.echo(f"{loaded.name} is valid: {len(network.cells)} cells, {len(network.users)} users")
    for fault in loaded.faults:
        if isinstance(fault, Trace) and fault.file and fault.series:
            share = "one-way delays" if fault.one_way else "round trips, half applied each way"
            typer.echo(f"{fault.file}: {len(fault.series.times_ms)} {share}")
    for trace in loaded.traces:
        typer.echo(f"{trace.file or trace.name}: {len(trace.factors)} gains")
    typer.echo(f"Optimal revenue {optimum.revenue:.7g} ({optimum.basis})")
    shares = np.asarray(optimum.interference) / network.margin
    for user, share, sinr_db in zip(network.users, shares, optimum.sinr_db, strict=True):
        typer.echo(f"  {user}: interference {share:.3f} of its margin, SINR {sinr_db:.1f} dB")
    gains = partial(gains_at, network)
    for warning in loud_links(network, gains, loaded.duration, loaded.outage.window_slots):
        typer.echo(warning)
