"""The network of a run as its events changed it."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cellprice.analysis.cache import cache_of
from cellprice.building.network import make_network
from cellprice.control.methods import METHODS
from cellprice.machine import Vector
from cellprice.radio.changes import apply_change
from cellprice.radio.means import gains_at, means_move, moved_by_plugin
from cellprice.radio.network import Network
from cellprice.record.reader import Record
from cellprice.record.sampling import window_s
from cellprice.record.series import interpolated, mean, on_grid
from cellprice.scenario.model import Outage, Scenario


class History:
    """It runs none of the code that the record names."""

    def __init__(self, record: Record) -> None:
        self.record = record
        cache, events = cache_of(record, "history"), record.events()
        if "start" not in cache:
            scenario = Scenario.model_validate(record.plan.spec)
            cache["start"] = make_network(scenario), scenario.outage, window_s(record.plan)
        first, outage, length_s = cache["start"]
        if cache.get("events") != events:
            changes = (event.model_dump(exclude_none=True) for event in events)
            networks = list(itertools.accumulate(changes, apply_change, initial=first))
            cache.update(events=events, networks=networks)
        self.first: Network = first
        self.outage: Outage = outage
        self.window_s: float = length_s
        self.networks: list[Network] = cache["networks"]
        """The first, and the one after each event."""
        self.starts_s = np.array([0.0, *(event.at for event in events)])
        self.moves = means_move(first)

    def at(self, time_s: float) -> Network:
        return self.networks[int(np.searchsorted(self.starts_s, time_s, side="right")) - 1]

    def split(self, times_s: Vector) -> Iterator[tuple[Network, slice]]:
        """Each network that is in force at some of these rising times, with those times."""
        edges = [0, *np.searchsorted(times_s, self.starts_s[1:]).tolist(), len(times_s)]
        for network, (first, last) in zip(self.networks, itertools.pairwise(edges), strict=True):
            if first < last:
                yield network, slice(first, last)

    def margins(self, edges_s: Vector) -> Vector:
        """[interval, user]: the mean margin between each two times."""
        margins = np.array([each.margin for each in self.networks])
        first, last = (
            np.searchsorted(self.starts_s, each, side=side).clip(min=1) - 1  # type: ignore[call-overload]
            for each, side in ((edges_s[:-1], "right"), (edges_s[1:], "left"))
        )
        times_s = np.r_[self.starts_s, max(edges_s[-1], self.starts_s[-1]) + 1]
        sums = np.cumsum(np.vstack([0 * margins[0], margins * np.diff(times_s)[:, None]]), axis=0)
        mixed = np.diff(interpolated(edges_s, times_s, sums), axis=0) / np.diff(edges_s)[:, None]
        return np.where((first == last)[:, None], margins[first], mixed)

    def gains(self, network: Network, times_s: Vector) -> tuple[Vector, Vector]:
        """The mean gains in force. Those that a plug-in moved are the recorded means between
        two samples or, in an older record, the values at the nearest sample."""
        if not moved_by_plugin(network):
            return gains_at(network, times_s)
        if self.record.has("cross_gain_total"):
            cross, own = self._recorded_means(times_s)
        else:
            grid_s, which = np.unique([on_grid(each) for each in times_s], return_inverse=True)
            samples, links = self.record.read(grid_s), network.link_names
            cross, own = (samples.of(field, links)[which] for field in ("cross_gain", "own_gain"))
        return np.where(cross >= 0, cross, network.cross_gain), np.where(
            own > 0, own, network.own_gain
        )

    def _recorded_means(self, times_s: Vector) -> Vector:
        """[cross and own, time, link], and NaN where a cell ran no slot."""
        record, links, hosts = self.record, self.first.link_names, self.record.plan.hosts()
        ends = np.ceil(times_s / record.sample_s - 1e-6).clip(min=1)
        edges = np.unique(np.r_[ends - 1, ends])
        edges_s, which = np.round(edges * record.sample_s, 6), np.searchsorted(edges, ends) - 1
        of_cells = [hosts[cell] for cell in self.first.cells]
        stations, host = np.unique(of_cells, return_inverse=True)
        slots = record.increments("slots", stations.tolist(), edges_s)[
            :, host[self.first.link_cell]
        ]
        totals = [
            record.increments(f"{gain}_gain_total", links, edges_s) for gain in ("cross", "own")
        ]
        return np.asarray((totals / np.where(slots > 0, slots, np.nan))[:, which])

    @cached_property
    def power(self) -> float | None:
        """The method's fixed transmit power, if it has one."""
        record = self.record
        if record.plan.method in METHODS:
            return METHODS[record.plan.method].power
        if not record.has("fixed_power"):
            return None
        samples = record.read(record.grid(0.0, record.length_s, 20))
        return float(mean(samples.of("fixed_power", self.first.link_names), axis=None))
