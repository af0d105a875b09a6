"""The macro station: the cells' reports, and a method's multiplier updates."""

from collections.abc import Mapping
from dataclasses import replace
from operator import lt
from typing import Any, ClassVar

import numpy as np

from cellprice.control.base import Flags, MacroSlot, Settings
from cellprice.control.checkpointed import Checkpointed
from cellprice.control.messages import DOWN, UP, Inbox, Layout, finite
from cellprice.control.methods import method_of
from cellprice.errors import RefusedMessageError
from cellprice.machine import Arrival, Body, State, Vector
from cellprice.radio.changes import apply_change
from cellprice.radio.network import Network
from cellprice.radio.tariff import Tariff


class MacroMachine(Checkpointed):
    """A link of the wire is named after its cell. A slot costs time linear in the links.

    Reports carry running totals. Only the part beyond what was last counted is taken, and that
    mark is checkpointed with the multipliers, so no slot counts twice whichever end restarts.
    """

    saved: ClassVar = {
        "_controller": "_controller",
        "inbox": "inbox",
        "_incarnations": "_incarnations",
        "_counted": "_counted",
        "_means": "_means",
        "_multiplier": "_multiplier",
        "_margin": "_margin",
        "_active": "_active",
        "_interference": "_interference",
    }

    def __init__(self, network: Network, settings: Settings, slot_s: float) -> None:
        """``slot_s`` is not needed: the macro station counts only in slots."""
        method = method_of(settings)
        self._network = network
        self._tariff = tariff = Tariff.of(network)
        self._controller = method.macro(tariff, settings)
        self._up = Layout(tariff, network.cells, UP, method.cell.sends)
        self._down = Layout(tariff, network.cells, DOWN, method.macro.sends)
        self.inbox = Inbox(self._up, tariff.link_count)
        self._incarnations = np.full(tariff.link_count, -1, dtype=np.int64)
        self._counted = np.zeros((2, tariff.link_count))
        """The running totals of slots and interference that have been taken in."""
        self._means = np.zeros(tariff.link_count)
        self._multiplier = np.zeros(tariff.user_count)
        self._outgoing: Vector | None = None
        self._adopt(network)
        self._begin()

    @property
    def columns(self) -> dict[str, list[str]]:
        return {"multiplier": list(self._network.users), "counted_slots": list(self._network.cells)}

    def step(self, slot: int) -> None:
        inbox = self.inbox
        inbox.take()
        if inbox.waiting:
            added = inbox.table[:2] - self._counted
            np.divide(added[1], added[0], out=self._means, where=added[0] > 0)
            self._counted[:] = inbox.table[:2]
            self._interference = self._tariff.per_user(self._means * self._active)
        self._decide(slot)
        if inbox.waiting:
            inbox.clear()
        self._outgoing = None

    def _decide(self, slot: int) -> None:
        inbox, multiplier = self.inbox, self._multiplier
        wanted = self._controller.step(
            MacroSlot(
                multiplier,
                self._margin,
                self._interference,
                self._heard["price"],
                self._active,
                inbox.fresh,
                inbox.loop_slots,
                self._heard,
                slot,
            )
        )
        if wanted is not multiplier:
            self._multiplier = np.maximum(finite(wanted, multiplier, self._controller), 0.0)
            self._multiplier.flags.writeable = False

    def decisions(self) -> Vector:
        return self._multiplier

    def outgoing(self) -> Vector:
        """[field, link]: the messages to all cells."""
        if self._outgoing is None:
            own = [self._multiplier[self._tariff.link_user]]
            self._outgoing = self._down.table(own, self._controller)
        return self._outgoing

    def message(self, link: str) -> Body:
        return self._down.write(link, self.outgoing())

    def receive(self, link: str, arrival: Arrival) -> None:
        links, values = self._up.read(link, arrival.body)
        width, slots = links.stop - links.start, values[0]
        if values[:width].count(slots) != width or slots % 1:
            raise RefusedMessageError("slots must be one whole number for all links of a cell")
        known = self._incarnations.item(links.start)
        if arrival.incarnation < known:
            return
        if arrival.incarnation == known:
            totals = self.inbox.newest(links, 2)
            if slots < totals[0]:
                return
            if any(map(lt, values, totals)):
                raise RefusedMessageError("interference is a running total, and cannot fall")
        else:
            self._incarnations[links] = arrival.incarnation
            self._counted[:, links] = 0.0
        self.inbox.add(links, values, arrival.loop_slots)

    def apply(self, change: Mapping[str, Any]) -> None:
        self._adopt(apply_change(self._network, change))

    def sample(self) -> dict[str, Vector]:
        return {
            "multiplier": self._multiplier.copy(),
            "counted_slots": self._counted[0, self._tariff.first_links],
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        active = self._active[self._tariff.first_links]
        self._network = replace(self._network, margin=self._margin, active=active)
        self._begin()

    def _adopt(self, network: Network) -> None:
        self._network = network
        self._margin: Vector = network.margin.copy()
        self._active: Flags = network.active[network.link_cell]
        self._interference = self._tariff.per_user(self._means * self._active)

    def _begin(self) -> None:
        self._outgoing = None
        self._heard: dict[str, Vector] = self.inbox.fields()
        self._multiplier.flags.writeable = False
