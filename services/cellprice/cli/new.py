"""cellprice new"""

from pathlib import Path
from typing import Annotated

import typer

from cellprice.errors import InputError, at
from cellprice.faults.types.trace import Trace
from cellprice.files import locate
from cellprice.measurements.sites import read_sites
from cellprice.scenario.layout import draw_scenario
from cellprice.scenario.model import MAX_CELLS, MAX_USERS, GainSeries
from cellprice.scenario.traces import with_gains
from cellprice.scenario.write import scenario_toml


def command(
    cells: Annotated[int, typer.Option(min=1, max=MAX_CELLS, help="Small cells.")] = 6,
    users: Annotated[int, typer.Option(min=1, max=MAX_USERS, help="Macro users.")] = 3,
    sites: Annotated[Path | None, typer.Option(help="A table with lat and lon columns.")] = None,
    delay_trace: Annotated[Path | None, typer.Option(help="Measured round trips.")] = None,
    gain_trace: Annotated[Path | None, typer.Option(help="Measured RSRP or path loss.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**63 - 1, help="For the draw.")] = 1,
    out: Annotated[Path | None, typer.Option(help="A new file; by default, print.")] = None,
) -> None:
    """Write a scenario from a random drop or a site list."""
    cell_km = None
    if sites:
        listed = read_sites(sites)
        typer.echo(f"{sites}: {listed.describe()}", err=True)
        with at(sites):
            cell_km = listed.nearest_km(cells)
    folder = out.parent if out else None
    gains, faults = None, []
    if gain_trace:
        gains = with_gains(GainSeries(name="measured", file=str(gain_trace)), Path())
        gains = gains.model_copy(update={"file": _as_seen_from(folder, gain_trace)})
    if delay_trace:
        fault = Trace(type="trace", file=str(delay_trace)).loaded(Path())
        faults = [fault.model_copy(update={"file": _as_seen_from(folder, delay_trace)})]
    scenario = draw_scenario(cells, users, seed, cell_km, gains)
    text = scenario_toml(scenario.model_copy(update={"faults": faults}) if faults else scenario)
    if out is None:
        typer.echo(text, nl=False)
        return
    try:
        with out.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"--out {out}: the file exists; nothing is overwritten") from None
    except OSError as error:
        raise InputError(f"--out {out}: {error.strerror}") from None
    typer.echo(f"Wrote {out}")


def _as_seen_from(folder: Path | None, file: Path) -> str:
    """Relative if the file is in the scenario's folder, so that the two can move together."""
    file = locate(file, Path()).resolve()
    inside = folder and file.is_relative_to(folder.resolve())
    return str(file.relative_to(folder.resolve()) if folder and inside else file)
