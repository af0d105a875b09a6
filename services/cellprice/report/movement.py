"""What a table of gains adds to a run's charts: users who move, and the SINR that they had."""

import numpy as np

from cellprice.analysis.pricing import realised
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.outage import all_windows
from cellprice.machine import Vector
from cellprice.measurements.gain_table import Series
from cellprice.radio.averages import Averages, laws_of
from cellprice.radio.tariff import Tariff
from cellprice.report import style
from cellprice.report.many_lines import Lines
from cellprice.report.map import MACRO_STATION, by_load
from cellprice.scenario.gains import signal_of, table_of
from cellprice.scenario.model import Gains
from cellprice.scenario.streets import street_lines_m

_MOST_FRAMES, _MOST_POINTS = 240, 12_000
_MOST_NOTED = 24
"""With more users or cells, their text shows only under the pointer."""
_ROUTE_POINTS = 3000
_LONGEST_WAIT_S = 2.0
"""For the samples of the slowest station."""
_OFF_MW = 1e-3
_LOWEST_SINR_DB = -20.0
_FAINT = f"{style.NEUTRAL}44"


def moving_map(history: History, *, whole_run: bool) -> list[style.Figure]:
    """One, with a frame for each of some moments or for the last. None without users' places."""
    record, network, windows = history.record, history.first, all_windows(history)
    if not (gains := _gains(history)) or not len(windows.load):
        return []
    table, end_s = table_of(gains), record.length_s
    end_s = float(np.clip(record.final_until_s, end_s - _LONGEST_WAIT_S, end_s))
    most = min(_MOST_FRAMES, _MOST_POINTS // (len(network.users) + len(network.cells)) + 1)
    times_s = record.grid(0.0 if whole_run else end_s, end_s, most)

    def places_km(key: str, at_s: Vector) -> dict[int, Vector]:
        """By index, [time, 2]. A place in the scenario goes before the table's."""
        return {
            index: np.tile(each["place_km"], (len(at_s), 1))
            if "place_km" in each
            else table.places_km(each["name"], at_s)
            for index, each in enumerate(record.plan.spec[key])
            if "place_km" in each or each["name"] in table.east_km
        }

    users, cells = places_km("users", times_s), places_km("cells", times_s)
    if not users or not len(times_s):
        return []
    window = (np.searchsorted(windows.edges_s, times_s) - 1).clip(0, len(windows.load) - 1)
    loads, powers = windows.load[window][:, list(users)], _powers_mw(history, times_s)
    names, frames = [network.users[at] for at in users], []
    for frame, time_s in enumerate(times_s):
        east, north = np.reshape([each[frame] for each in cells.values()], (-1, 2)).T
        labels = [f"{network.cells[at]}: {_power(powers[frame, at])}" for at in cells]
        traces = [style.points("cells", east, north, labels, style.NEUTRAL, symbol=1, size=3.5)]
        here = [each[frame] for each in users.values()]
        traces += by_load(names, here, loads[frame], history.outage.threshold)
        for trace, count in zip(traces, [len(cells)] + [len(users)] * len(traces), strict=False):
            trace["noted"] = count <= _MOST_NOTED
        frames.append({"label": f"{time_s:.1f} s", "traces": traces})
    all_s = np.linspace(0, table.period_s, _ROUTE_POINTS // len(users) + 2, endpoint=False)
    routes = list(places_km("users", all_s).values())
    caption = (
        f"Circles are users, with interference over margin in windows of {history.window_s:g} s. "
        "Squares are cells, with the mean power that their prices give."
    )
    backdrop = _backdrop(gains, routes, np.vstack([*routes, *places_km("cells", all_s).values()]))
    chart = style.figure("Map", backdrop, "East (km)", "North (km)", caption=caption)
    return [chart | {"square": True, "frames": frames}]


def received_sinr(history: History) -> list[style.Figure]:
    """One, if the table gives any user's macro signal."""
    record, network, gains = history.record, history.first, _gains(history)
    signals = {at: signal_of(gains, user) for at, user in enumerate(network.users) if gains}
    given = {at: signal for at, signal in signals.items() if signal}
    edges_s = record.grid(0.0, record.length_s, _MOST_FRAMES)
    if not (gains and given and len(edges_s) > 1):
        return []
    signal = np.column_stack([_means(s, table_of(gains).period_s, edges_s) for s in given.values()])
    sinr = signal / (network.noise + realised.interference(history, edges_s)[:, list(given)])
    sinr_db = 10 * np.log10(np.maximum(sinr, 10 ** (_LOWEST_SINR_DB / 10)))
    names, middles_s = [network.users[at] for at in given], (edges_s[1:] + edges_s[:-1]) / 2
    caption = (
        "What users really had: the table's macro signal over noise and interference, as means "
        f"over {edges_s[1] - edges_s[0]:.3g} s, and no lower than {_LOWEST_SINR_DB:g} dB."
    )
    lines = Lines(middles_s, sinr_db, names, "users", low_is_worst=True)
    return [lines.chart("SINR", "SINR (dB)", caption)]


def _gains(history: History) -> Gains | None:
    keys = history.record.plan.spec.get("gains")
    return Gains.model_validate(keys) if keys else None


def _means(series: Series, period_s: float, edges_s: Vector) -> Vector:
    """Between each two times, of a series that repeats."""
    sums = np.r_[0.0, np.cumsum(series.values * series.shares(period_s) * period_s)]
    periods, phases_s = np.divmod(edges_s, period_s)
    totals = periods * sums[-1] + np.interp(phases_s, np.r_[series.times_s, period_s], sums)
    return np.asarray(np.diff(totals) / np.diff(edges_s))


def _powers_mw(history: History, times_s: Vector) -> Vector:
    """[time, cell]: E[p] over the cell's links. NaN where it has no sample."""
    prices = history.record.read(times_s).of("price", history.first.link_names)
    powers = np.zeros((len(times_s), len(history.first.cells)))
    for network, part in history.split(times_s):
        cross, own = history.gains(network, times_s[part])
        sends = ((cross > 0) & network.active[network.link_cell]).astype(float)
        averages = Averages(sends[..., None], own[..., None], laws_of(network))
        mean = averages.interference(Tariff.of(network).level(prices[part]))
        by_link = mean if history.power is None else sends * history.power + 0 * mean
        np.add.at(powers[part].T, network.link_cell, by_link.T)
    return powers


def _power(mw: float) -> str:
    return (
        "no sample" if np.isnan(mw) else f"{10 * np.log10(mw):.0f} dBm" if mw > _OFF_MW else "off"
    )


def _backdrop(gains: Gains, routes_km: list[Vector], all_km: Vector) -> list[style.Trace]:
    """Streets or else users' routes, and corners that keep the scale the same in every frame."""
    if gains.streets:
        lines = street_lines_m(gains.streets) / 1e3
        routes_km = [np.array([[lines[0], at], [lines[-1], at]]) for at in lines]
        routes_km += [each[:, ::-1] for each in routes_km]
    room_km = 0.08 * np.ptp(all_km, axis=0).max()  # for the text
    low, high = all_km.min(axis=0) - room_km, all_km.max(axis=0) + room_km
    look = {"width": 6 if gains.streets else 2, "legend": False}
    traces = [style.line("streets", each[:, 0], each[:, 1], _FAINT) | look for each in routes_km]
    corners = style.line("corners", *np.transpose([low, high]), width=0) | {"legend": False}
    is_near = (np.maximum(low, -high) <= (high - low).max()).all()  # else the origin is no station
    return [*traces, corners, *[MACRO_STATION] * bool(is_near)]
