"""The small cells of one process: channels, power, a method's price updates and the limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from cellprice.control.base import CellSlot, Settings
from cellprice.control.checkpointed import Checkpointed
from cellprice.control.messages import DOWN, UP, Inbox, Layout, finite
from cellprice.control.methods import method_of
from cellprice.machine import Arrival, Body, State, Vector
from cellprice.radio.changes import apply_change
from cellprice.radio.channels import Channels
from cellprice.radio.means import has_traces, moved_by_plugin
from cellprice.radio.network import Network
from cellprice.radio.projection import project
from cellprice.radio.tariff import Tariff

_PER_CELL = ("revenue_total", "rate_total")


class CellMachine(Checkpointed):
    """A link of the wire is named after its cell. Which cells share a machine changes no result.

    The running totals belong to the process, not to its state: ``restore`` starts them at zero,
    and no decision depends on them.
    """

    saved: ClassVar = {
        "_links": "_links",
        "_power": "_power",
        "_controller": "_controller",
        "inbox": "inbox",
        "_price": "_price",
        "_slot": "_slot",
        "_means": "_means",
        "_active": "_active",
        "_all_active": "_all_active",
    }

    def __init__(
        self,
        network: Network,
        cells: Sequence[str],
        settings: Settings,
        seed: int,
        slot_s: float,
        *,
        streams: Sequence[tuple[int, str]] | None = None,
    ) -> None:
        """``streams`` gives each cell the random draws of another seed and name."""
        method = method_of(settings)
        index = {cell: at for at, cell in enumerate(network.cells)}
        links = np.concatenate([np.flatnonzero(network.link_cell == index[cell]) for cell in cells])
        streams = streams or [(seed, cell) for cell in cells]
        self._network = network
        self._cells = list(cells)
        self._links = links
        self._tariff = tariff = Tariff.of(network, links)
        self._channels = Channels(network, links, streams, slot_s)
        self._records_means = has_traces(network) or moved_by_plugin(network)
        self._power = method.power
        self._controller = method.cell(tariff, settings)
        self._up = Layout(tariff, cells, UP, method.cell.sends)
        self._down = Layout(tariff, cells, DOWN, method.macro.sends)
        self.inbox = Inbox(self._down, len(links))
        start = network.total_min if settings.initial_price is None else settings.initial_price
        self._price = project(tariff, np.full(len(links), float(start)))
        if (first := self._controller.start(self._price)) is not self._price:
            self._price = project(tariff, finite(first, self._price, self._controller))
        self._slot = 0
        self._outgoing: Vector | None = None
        self._adopt(network)
        self._begin()

    @property
    def columns(self) -> dict[str, list[str]]:
        names = self._network.link_names
        links = [names[link] for link in self._links]
        return {field: self._cells if field in _PER_CELL else links for field in self.sample()}

    def step(self, slot: int) -> None:
        price, channels = self._price, self._channels
        self.inbox.take()
        gains = self._means * channels.fading(slot)
        cross, own = gains[0], gains[1]
        power = self._tariff.power(price, own) if self._power is None else self._power
        if not self._all_active:
            power = power * self._active
        if channels.has_traffic:
            power = power * channels.busy(slot)
        interference = cross * power
        caused, revenue, nats = self._totals
        caused += interference
        revenue += price * interference
        nats += np.log1p(power * own)
        if channels.has_estimates:
            cross = self._means[0] * channels.estimate(slot)
            interference = cross * power
            self._reported += interference
        self._count(slot)
        heard = self._heard
        seen = CellSlot(price, cross, own, interference, heard["multiplier"], heard, slot)
        wanted = self._controller.step(seen)
        if wanted is not price:
            self._move_to(wanted)

    def _count(self, slot: int) -> None:
        self._slots += 1
        self._slot = slot
        self._outgoing = None

    def _move_to(self, wanted: Vector) -> None:
        """Only the cells that want other prices are projected. Projecting again could move a price
        by a rounding error, and only if another cell of this process happened to change its own.
        """
        tariff, price = self._tariff, self._price
        wanted = finite(wanted, price, self._controller)
        if len(self._cells) > 1:
            moves = (tariff.per_cell(wanted != price) > 0)[tariff.link_cell]
            self._price = np.where(moves & self._active, project(tariff, wanted), price)
        elif self._all_active and wanted.tolist() != price.tolist():
            self._price = project(tariff, wanted)
        self._price.setflags(write=False)

    def decisions(self) -> Vector:
        return self._price

    def outgoing(self) -> Vector:
        """[field, link]: the messages of all its cells."""
        if self._outgoing is None:
            own = (np.full(len(self._links), float(self._slots)), self._reported, self._price)
            self._outgoing = self._up.table(own, self._controller)
        return self._outgoing

    def message(self, link: str) -> Body:
        return self._up.write(link, self.outgoing())

    def receive(self, link: str, arrival: Arrival) -> None:
        self.inbox.add(*self._down.read(link, arrival.body), arrival.loop_slots)

    def apply(self, change: Mapping[str, Any]) -> None:
        self._adopt(apply_change(self._network, change))

    def sample(self) -> dict[str, Vector]:
        interference, revenue, nats = self._totals
        fields = {
            "price": self._price.copy(),
            "interference_total": interference.copy(),
            "revenue_total": self._tariff.per_cell(revenue),
            "rate_total": self._tariff.per_cell(nats) * (self._tariff.bandwidth / math.log(2)),
        }
        if self._power is not None:
            fields["fixed_power"] = np.full(len(self._links), self._power)
        if self._records_means:
            cross, own = self._means * self._channels.mean_factors(self._slot)
            fields |= {"cross_gain": cross * self._channels.busy(self._slot), "own_gain": own}
        return fields

    def restore(self, state: State) -> None:
        super().restore(state)
        network = self._network
        cross, own = network.cross_gain.copy(), network.own_gain.copy()
        active = network.active.copy()
        cross[self._links], own[self._links] = self._means
        active[network.link_cell[self._links]] = self._active
        self._network = replace(network, cross_gain=cross, own_gain=own, active=active)
        self._begin()

    def _adopt(self, network: Network) -> None:
        self._network = network
        self._means = np.stack([network.cross_gain[self._links], network.own_gain[self._links]])
        self._active = network.active[network.link_cell[self._links]]
        self._all_active = bool(self._active.all())

    def _begin(self) -> None:
        self._totals = tuple(np.zeros((3, len(self._links))))
        """Over every slot: g·p, x·g·p and log(1 + p·h)."""
        estimated = self._channels.has_estimates
        self._reported = np.zeros(len(self._links)) if estimated else self._totals[0]
        """The first of those, as the cells know it."""
        self._slots = 0
        self._outgoing = None
        self._heard = self.inbox.fields()
        self._price.flags.writeable = False
