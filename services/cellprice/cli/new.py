"""cellprice new"""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from cellprice.building.from_gains import scenario_from
from cellprice.building.layout import draw_scenario, short_of_target
from cellprice.errors import InputError, at
from cellprice.faults.types.trace import Trace
from cellprice.files import locate, write_new
from cellprice.machine import Vector
from cellprice.measurements.sites import read_place, read_sites
from cellprice.measurements.traces import assumptions_told
from cellprice.scenario.gains import table_of, with_table
from cellprice.scenario.model import MAX_CELLS, MAX_USERS, Gains, GainSeries
from cellprice.scenario.traces import with_gains
from cellprice.scenario.validation import validate
from cellprice.scenario.write import scenario_toml
from cellprice.words import listed

_tell = partial(typer.echo, err=True)  # the scenario may go to standard output


def _option(text: str, panel: str) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


_TRACES, _SITES = "Options for traces", "Options for a site list"
_GAINS = "Options for a table of gains"
_SELECT = "One host, handset, sheet or file: VALUE or COLUMN=VALUE."


def command(
    cells: Annotated[
        int | None, typer.Option(min=1, max=MAX_CELLS, help="Small cells: 6, or 8 on streets.")
    ] = None,
    users: Annotated[
        int | None, typer.Option(min=1, max=MAX_USERS, help="Macro users: 3, or 4 on streets.")
    ] = None,
    gains: Annotated[Path | None, typer.Option(help="A table of gains.")] = None,
    streets: Annotated[bool, typer.Option("--streets", help="Draw one from a grid.")] = False,
    sites: Annotated[Path | None, typer.Option(help="A table, GeoJSON, KML or KMZ.")] = None,
    delay_trace: Annotated[Path | None, typer.Option(help="Measured round trips.")] = None,
    gain_trace: Annotated[Path | None, typer.Option(help="Measured RSRP or path loss.")] = None,
    speed: Annotated[
        float | None,
        typer.Option(min=0, max=1e4, help="Of users, in m/s: 1.4 walks and 14 drives."),
    ] = None,
    target_sinr: Annotated[
        float | None, typer.Option(min=-100, max=100, help="In dB. It sets each user's margin.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**63 - 1, help="For the draw.")] = 1,
    out: Annotated[Path | None, typer.Option(help="A new file; by default, print.")] = None,
    column: Annotated[str | None, _option("The column, if there is one trace.", _TRACES)] = None,
    unit: Annotated[str | None, _option("Its unit, if there is one trace.", _TRACES)] = None,
    select: Annotated[str | None, _option(_SELECT, _TRACES)] = None,
    delay_column: Annotated[str | None, _option("The delay trace's column.", _TRACES)] = None,
    delay_unit: Annotated[str | None, _option("s, ms, us or ns.", _TRACES)] = None,
    delay_select: Annotated[str | None, _option("For the delay trace alone.", _TRACES)] = None,
    gain_column: Annotated[str | None, _option("The gain trace's column.", _TRACES)] = None,
    gain_unit: Annotated[str | None, _option("dBm (RSRP) or dB (path loss).", _TRACES)] = None,
    gain_select: Annotated[str | None, _option("For the gain trace alone.", _TRACES)] = None,
    near: Annotated[str | None, _option("Take the sites nearest to LAT,LON.", _SITES)] = None,
    radius_km: Annotated[float | None, _option("And none farther from it.", _SITES)] = None,
    sites_select: Annotated[str | None, _option("Some rows, as radio=LTE.", _SITES)] = None,
    lat_column: Annotated[str | None, _option("The latitudes, or LAT,LON pairs.", _SITES)] = None,
    lon_column: Annotated[str | None, _option("The longitudes, or LON,LAT pairs.", _SITES)] = None,
    macro_dbm: Annotated[float | None, _option("Its power on a subchannel.", _GAINS)] = None,
    cell_dbm: Annotated[float | None, _option("A cell's greatest power on one.", _GAINS)] = None,
    noise_dbm: Annotated[float | None, _option("The noise on one.", _GAINS)] = None,
    gains_select: Annotated[str | None, _option("A sheet, or COLUMN=VALUE.", _GAINS)] = None,
    save_gains: Annotated[Path | None, _option("A new CSV file for the streets'.", _GAINS)] = None,
) -> None:
    both = _given(column=column, unit=unit, select=select)
    if delay_trace and gain_trace and (column or unit):
        raise InputError("with two traces, give --delay-column, --gain-column and the like")
    delay_keys = _given(column=delay_column, unit=delay_unit, select=delay_select)
    gain_keys = _given(column=gain_column, unit=gain_unit, select=gain_select)
    _need("--delay-trace or --gain-trace", delay_trace or gain_trace, "", both)
    _need("--delay-trace", delay_trace, "delay-", delay_keys)
    _need("--gain-trace", gain_trace, "gain-", gain_keys)
    axes = _given(lat_column=lat_column, lon_column=lon_column)
    _need("--sites", sites, "", _given(near=near, sites_select=sites_select) | axes)
    _need("--near", near, "", _given(radius_km=radius_km))
    levels = _given(macro_dbm=macro_dbm, noise_dbm=noise_dbm)
    _need("--gains or --streets", gains or streets or None, "", _given(**levels, cell_dbm=cell_dbm))
    _need("--gains", gains, "", _given(gains_select=gains_select))
    _need("--streets", streets or None, "", _given(save_gains=save_gains))
    _apart("--streets", streets, _given(gains=gains, sites=sites, gain_trace=gain_trace))
    drawn = _given(cells=cells, users=users, speed=speed, sites=sites, gain_trace=gain_trace)
    _apart("--gains", gains, drawn)
    if any(each != each for each in (speed, target_sinr)):
        raise InputError("--speed and --target-sinr must be numbers")
    cell_km = _cell_km(sites, cells or 6, sites_select, axes, near, radius_km) if sites else None
    folder = out.parent if out else None
    trace, faults = None, []
    with assumptions_told(_tell):
        if gain_trace:
            keys = {"name": "measured", "file": str(gain_trace)} | both | gain_keys
            trace = with_gains(validate(GainSeries, keys), Path())
            trace = trace.model_copy(update={"file": _as_seen_from(folder, gain_trace)})
        if delay_trace:
            keys = {"type": "trace", "file": str(delay_trace)} | both | delay_keys
            fault = validate(Trace, keys).loaded(Path())
            faults = [fault.model_copy(update={"file": _as_seen_from(folder, delay_trace)})]
        if gains or streets:
            grid = _given(cells=cells or 8, users=users or 4, seed=seed, speed_mps=speed)
            source = _given(file=str(gains), select=gains_select) if gains else {"streets": grid}
            table = with_table(validate(Gains, source | levels), Path())
            if gains:
                table = table.model_copy(update={"file": _as_seen_from(folder, gains)})
            scenario = scenario_from(table, seed, target_sinr, cell_dbm)
            if save_gains:
                write_new("--save-gains", save_gains, table_of(table).as_csv())
        else:
            moving = {"speed_mps": speed, "target_sinr_db": target_sinr}
            scenario = draw_scenario(cells or 6, users or 3, seed, cell_km, trace, **moving)
    if target_sinr is not None and (weak := short_of_target(scenario, target_sinr)):
        _tell(
            f"The macro signal is too weak for {target_sinr:g} dB at {listed(weak)}; "
            "the margin there is one that costs 1 dB."
        )
    text = scenario_toml(scenario.model_copy(update={"faults": faults}) if faults else scenario)
    if out is None:
        typer.echo(text, nl=False)
    else:
        write_new("--out", out, text)
        typer.echo(f"Wrote {out}")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _need(needed: str, value: object, prefix: str, options: dict[str, Any]) -> None:
    if options and value is None:
        raise InputError(f"--{prefix}{next(iter(options)).replace('_', '-')} needs {needed}")


def _apart(option: str, value: object, others: dict[str, Any]) -> None:
    if value and others:
        raise InputError(f"--{next(iter(others)).replace('_', '-')} does not go with {option}")


def _cell_km(
    path: Path,
    cells: int,
    select: str | None,
    axes: dict[str, str],
    near: str | None,
    radius_km: float | None,
) -> Vector:
    with at("--near"):
        place = None if near is None else read_place(near)
    sites = read_sites(path, select, **axes)
    _tell(f"{path}: {sites.describe()}")
    with at(path):
        if place:
            sites = sites.around(place, cells, radius_km)
            _tell(f"  {sites.notes[-1]}")
        return sites.nearest_km(cells)


def _as_seen_from(folder: Path | None, file: Path) -> str:
    """Relative if the file is in the scenario's folder, so that the two can move together."""
    file = locate(file, Path()).resolve()
    inside = folder and file.is_relative_to(folder.resolve())
    return str(file.relative_to(folder.resolve()) if folder and inside else file)
