"""The small cells of one process: channels, power, a method's price updates and the limits."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from cellprice.control.base import CellSlot, Settings
from cellprice.control.checkpointed import Checkpointed
from cellprice.control.messages import DOWN, UP, Inbox, Layout, finite
from cellprice.control.methods import method_of
from cellprice.control.rules import links_of, made_safe, scalar_rule
from cellprice.machine import Arrival, Body, State, Vector
from cellprice.radio.changes import apply_change
from cellprice.radio.channels import Channels
from cellprice.radio.means import moved_by_plugin
from cellprice.radio.network import Indices, Network
from cellprice.radio.projection import project, project_cell
from cellprice.radio.slot import Link, Radio, transmit
from cellprice.radio.tariff import Tariff
from cellprice.scalar import Rows, bound, view_for

_PER_CELL = ("revenue_total", "rate_total")


def _transmit_all(links: list[Link], radios: list[Radio], draws: Vector, row: int) -> None:
    for at, link in enumerate(links):
        transmit(link, radios[at], draws, row)


def _move_prices(links: list[Link], active: bool) -> None:
    """Only a cell that wants other prices is projected, which can move them by a rounding error."""
    moves = False
    for link in links:
        link.wanted = made_safe(link.wanted, link.price)
        moves |= link.wanted != link.price
    if moves and active:
        project_cell(links)


def _move_all(links: list[Link], radios: list[Radio], edges: Indices, wanted: Vector) -> None:
    for at, link in enumerate(links):
        link.wanted = wanted[at]
    for cell in range(len(edges) - 1):
        _move_prices(links[edges[cell] : edges[cell + 1]], radios[edges[cell]].active)


@functools.cache
def _slots_under(rule: Callable[..., None]) -> Callable[..., None]:
    def run_cells(
        all_links: list[Link],
        all_radios: list[Radio],
        edges: Indices,
        all_memory: list[Any],
        heard: Vector,
        draws: Vector,
        first: int,
        prices: Vector,
    ) -> None:
        for cell in range(len(edges) - 1):
            start, end = edges[cell], edges[cell + 1]
            links, radios = all_links[start:end], all_radios[start:end]
            memory = all_memory[start:end]
            for row in range(len(prices)):
                _transmit_all(links, radios, draws, row)
                rule(links, memory, heard, first + row)
                _move_prices(links, radios[0].active)
                for link in links:
                    prices[row, link.at] = link.price

    return run_cells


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
        compiled: bool = False,
    ) -> None:
        """``streams`` gives each cell the random draws of another seed and name. ``compiled``
        changes no result, and any compiling is done before this returns."""
        method = method_of(settings)
        index = {cell: at for at, cell in enumerate(network.cells)}
        links = np.concatenate([np.flatnonzero(network.link_cell == index[cell]) for cell in cells])
        streams = streams or [(seed, cell) for cell in cells]
        self._network = network
        self._cells = list(cells)
        self._links = links
        self._tariff = tariff = Tariff.of(network, links)
        self._channels = Channels(network, links, streams, slot_s)
        self._records_means = moved_by_plugin(network)
        self._records_belief = any(each.model.acts_as == "estimate" for each in network.channels)
        self._power = method.power
        self._controller = method.cell(tariff, settings)
        self._up = Layout(tariff, cells, UP, method.cell.sends)
        self._down = Layout(tariff, cells, DOWN, method.macro.sends)
        self.inbox = Inbox(self._down, len(links))
        self._seen, self._radios = links_of(tariff), Rows(Radio, len(links))
        self._rule = scalar_rule(self._controller)
        self._compiled, self._view = compiled, view_for(compiled=compiled)
        start = network.total_min if settings.initial_price is None else settings.initial_price
        price = project(tariff, np.full(len(links), float(start)))
        if (first := self._controller.start(price)) is not price:
            price = project(tariff, finite(first, price, self._controller))
        self._price = price
        self._slot = 0
        self._outgoing: Vector | None = None
        self._adopt(network)
        self._begin()

    @property
    def _price(self) -> Vector:
        return self._seen["price"]

    @_price.setter
    def _price(self, price: Vector) -> None:
        self._seen["price"] = price

    @property
    def columns(self) -> dict[str, list[str]]:
        names = self._network.link_names
        links = [names[link] for link in self._links]
        return {field: self._cells if field in _PER_CELL else links for field in self.sample()}

    def step(self, slot: int) -> None:
        self.run(slot, slot + 1)

    def run(self, first: int, end: int) -> Vector:
        self.inbox.take()
        self.slots_run += end - first
        self._slot, self._outgoing = end - 1, None
        prices, done = np.empty((end - first, len(self._links))), 0
        while done < len(prices):
            draws = self._channels.draws(first + done)
            rows = prices[done : done + len(draws)]
            self._run_slots(self._view(draws), first + done, self._view(rows))
            if self._records_means:
                factors = self._channels.summed_factors(first + done, len(rows))
                self._gain_totals += self._means * factors
            done += len(rows)
        return prices

    def _ask_controller(self, draws: Vector, first: int, prices: Vector) -> None:
        """Slots under a method that works on arrays."""
        links, heard, price, prices = self._seen, self._heard, self._price, np.asarray(prices)
        for row in range(len(prices)):
            self._transmit(draws, row)
            price.setflags(write=False)
            sample = links["cross_gain"], links["own_gain"], links["interference"]
            seen = CellSlot(price, *sample, heard["multiplier"], heard, first + row)
            if (wanted := self._controller.step(seen)) is not price:
                self._move(self._view(np.array(finite(wanted, price, self._controller))))
                price = self._price
            prices[row] = price

    def decisions(self) -> Vector:
        return self._price

    def caused(self) -> Vector:
        """Per user of the network: the true running total, which only the air may carry."""
        return self._tariff.per_user(self._radios["caused"])

    def outgoing(self) -> Vector:
        """[field, link]: the messages of all its cells."""
        if self._outgoing is None:
            slots = np.full(len(self._links), float(self.slots_run))
            own = slots, self._radios["reported"], self._price
            self._outgoing = self._up.table(own, self._controller)
        return self._outgoing

    def message(self, link: str) -> Body:
        return self._up.write(link, self.outgoing())

    def receive(self, link: str, arrival: Arrival) -> None:
        self.inbox.add(*self._down.read(link, arrival.body), arrival.loop_slots)

    def apply(self, change: Mapping[str, Any]) -> None:
        self._adopt(apply_change(self._network, change))

    def sample(self) -> dict[str, Vector]:
        tariff, radios = self._tariff, self._radios
        fields = {
            "price": self._price,
            "interference_total": radios["caused"],
            "revenue_total": tariff.per_cell(radios["revenue"]),
            "rate_total": tariff.per_cell(radios["nats"]) * (tariff.bandwidth / math.log(2)),
        }
        if self._records_belief:
            fields["believed_total"] = radios["reported"]
        if self._power is not None:
            fields["fixed_power"] = np.full(len(self._links), self._power)
        if self._records_means:
            cross, own = self._means * self._channels.mean_factors(self._slot)
            fields |= {"cross_gain": cross * self._channels.busy(self._slot), "own_gain": own}
            cross, own = self._gain_totals.copy()
            fields |= {"cross_gain_total": cross, "own_gain_total": own}
        return fields

    def restore(self, state: State) -> None:
        super().restore(state)
        network = self._network
        cross, own = network.cross_gain.copy(), network.own_gain.copy()
        active = network.active.copy()
        cross[self._links], own[self._links] = self._means
        active[network.link_cell[self._links]] = self._active
        self._adopt(replace(network, cross_gain=cross, own_gain=own, active=active))
        self._begin()

    def _adopt(self, network: Network) -> None:
        self._network = network
        self._means = np.stack([network.cross_gain[self._links], network.own_gain[self._links]])
        self._active = network.active[network.link_cell[self._links]]
        self._all_active = bool(self._active.all())
        self._radios["cross_mean"], self._radios["own_mean"] = self._means
        self._radios["active"] = self._active
        self._radios["fixed_power"] = math.nan if self._power is None else self._power

    def _begin(self) -> None:
        for total in ("caused", "reported", "revenue", "nats"):
            self._radios[total] = 0.0
        self._gain_totals = np.zeros((2, len(self._links)))
        self.slots_run = 0
        self._outgoing = None
        self._heard = self.inbox.fields()
        self._bind_loops()

    def _bind_loops(self) -> None:
        """A call that has nothing to do compiles a loop, so that no slot waits for that."""
        bind = functools.partial(bound, compiled=self._compiled)
        rows = self._seen, self._radios
        edges = np.append(self._tariff.first_links, len(self._links))
        no_draws = np.empty((0, 2, 0))
        if rule := self._rule:
            loop = _slots_under(rule.step)
            self._run_slots = bind(loop, *rows, edges, rule.memory, self.inbox.table)
            self._run_slots(no_draws, 0, np.empty((0, 0)))
            return
        self._run_slots = self._ask_controller
        self._transmit, self._move = bind(_transmit_all, *rows), bind(_move_all, *rows, edges)
        bind(_transmit_all, Rows(Link, 0), Rows(Radio, 0))(no_draws, 0)
        self._move(self._view(self._price))
