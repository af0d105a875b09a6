"""The macro station: the cells' reports, and a method's multiplier updates."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from operator import lt
from typing import Any, ClassVar

import numpy as np

from cellprice.control.base import LARGEST, Flags, MacroSlot, Settings
from cellprice.control.checkpointed import Checkpointed
from cellprice.control.messages import DOWN, UP, Inbox, Layout, finite
from cellprice.control.methods import method_of
from cellprice.control.rules import MacroView, scalar_rule
from cellprice.errors import RefusedMessageError
from cellprice.machine import Arrival, Body, State, Vector
from cellprice.radio.changes import apply_change
from cellprice.radio.network import Network
from cellprice.radio.tariff import Tariff
from cellprice.scalar import bound, view_for

MEASUREMENTS = "air/"
"""The link on which a live station's own radio hands them over. No cell's name holds a slash."""


def _take_reports(view: MacroView, counted: Vector, means: Vector) -> None:
    """Each link's mean interference over the slots that its newest report adds, summed by user."""
    for user in range(len(view.interference)):
        view.interference[user] = 0.0
    for link, user in enumerate(view.link_user):
        slots, caused = view.received[0, link], view.received[1, link]
        if slots > counted[0, link]:
            means[link] = (caused - counted[1, link]) / (slots - counted[0, link])
        counted[0, link], counted[1, link] = slots, caused
        if view.active[link]:
            view.interference[user] += means[link]


@functools.cache
def _slots_under(rule: Callable[..., None]) -> Callable[..., None]:
    def run_macro(view: MacroView, memory: Any, first: int, multipliers: Vector) -> None:
        for row in range(len(multipliers)):
            rule(view, memory, first + row)
            for user, multiplier in enumerate(view.multiplier):
                multipliers[row, user] = multiplier
            if row == 0:
                for link in range(len(view.fresh)):
                    view.fresh[link] = False

    return run_macro


class Measurements(Checkpointed):
    """What users have measured. The running totals belong to the process, as a cell's do."""

    saved: ClassVar = {"newest": "newest", "slots": "slots"}

    def __init__(self, user_count: int) -> None:
        self.newest = np.full(user_count, np.nan)
        self.slots = np.zeros(2, dtype=np.intp)
        self._total, self._count = np.zeros(user_count), 0

    def take(self, first: int, end: int, measured: Vector) -> None:
        np.minimum(measured, LARGEST, out=self.newest)
        self.slots[0], self.slots[1] = first, end
        self._total += self.newest
        self._count += 1

    def sample(self) -> dict[str, Vector]:
        return {
            "measured": self.newest.copy(),
            "measured_total": self._total.copy(),
            "measurements_total": np.full(len(self._total), float(self._count)),
        }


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
        "measurements": "_kept_measurements",
    }

    def __init__(
        self, network: Network, settings: Settings, slot_s: float, *, compiled: bool = False
    ) -> None:
        """``slot_s`` is not needed: the macro station counts only in slots. ``compiled`` changes
        no result, and any compiling is done before this returns."""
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
        self._measurements = Measurements(tariff.user_count)
        self._kept_measurements = self._measurements if network.measuring else None
        self._rule, self._compiled = scalar_rule(self._controller), compiled
        self._view = view_for(compiled=compiled)
        self._outgoing: Vector | None = None
        self._adopt(network)

    @property
    def columns(self) -> dict[str, list[str]]:
        users, cells = list(self._network.users), list(self._network.cells)
        return {field: cells if field == "counted_slots" else users for field in self.sample()}

    def step(self, slot: int) -> None:
        self.run(slot, slot + 1)

    def run(self, first: int, end: int) -> Vector:
        inbox, multipliers = self.inbox, np.empty((end - first, len(self._multiplier)))
        inbox.take()
        if inbox.waiting:
            self._take_reports()
        self._run_slots(first, self._view(multipliers))
        inbox.waiting, self._outgoing = False, None
        return multipliers

    def _ask_controller(self, first: int, multipliers: Vector) -> None:
        """Slots under a method that works on arrays. It may keep those that it is given."""
        inbox, interference = self.inbox, self._interference.copy()
        measured = self._measurements.newest.copy(), range(*self._measurements.slots.tolist())
        for slot, decided in enumerate(np.asarray(multipliers), first):
            multiplier = self.decisions()
            multiplier.setflags(write=False)
            seen = MacroSlot(
                multiplier,
                self._margin,
                interference,
                self._heard["price"],
                self._active,
                inbox.fresh,
                inbox.loop_slots,
                self._heard,
                slot,
                *measured,
            )
            if (wanted := self._controller.step(seen)) is not multiplier:
                wanted = finite(wanted, multiplier, self._controller)
                np.maximum(wanted, 0.0, out=self._multiplier)
            decided[:] = self._multiplier
            inbox.fresh.fill(False)

    def decisions(self) -> Vector:
        return self._multiplier.copy()

    def outgoing(self) -> Vector:
        """[field, link]: the messages to all cells."""
        if self._outgoing is None:
            own = [self._multiplier[self._tariff.link_user]]
            self._outgoing = self._down.table(own, self._controller)
        return self._outgoing

    def message(self, link: str) -> Body:
        return self._down.write(link, self.outgoing())

    def receive(self, link: str, arrival: Arrival) -> None:
        if link == MEASUREMENTS:
            first, end = map(int, arrival.body["slots"])
            self.take_measurement(first, end, np.array(arrival.body["measured"]))
            return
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

    def take_measurement(self, first: int, end: int, measured: Vector) -> None:
        """Of the slots from ``first`` up to ``end``."""
        self._measurements.take(first, end, measured)

    def apply(self, change: Mapping[str, Any]) -> None:
        self._adopt(apply_change(self._network, change))

    def sample(self) -> dict[str, Vector]:
        return {
            "multiplier": self.decisions(),
            "counted_slots": self._counted[0, self._tariff.first_links],
        } | (self._measurements.sample() if self._network.measuring else {})

    def restore(self, state: State) -> None:
        super().restore(state)
        active = self._active[self._tariff.first_links]
        self._adopt(replace(self._network, margin=self._margin, active=active))

    def _adopt(self, network: Network) -> None:
        self._network = network
        self._margin: Vector = network.margin.copy()
        self._active: Flags = network.active[network.link_cell]
        self._interference = self._tariff.per_user(self._means * self._active)
        self._outgoing = None
        self._heard: dict[str, Vector] = self.inbox.fields()
        self._bind_loops()

    def _bind_loops(self) -> None:
        """A call that has nothing to do compiles a loop, so that no slot waits for that."""
        bind = functools.partial(bound, compiled=self._compiled)
        view = MacroView(
            self._multiplier,
            self._margin,
            self._interference,
            self._tariff.link_user.copy(),
            self._active,
            self.inbox.fresh,
            self.inbox.table,
            self._measurements.newest,
            self._measurements.slots,
        )
        self._take_reports = bind(_take_reports, view, self._counted, self._means)
        nothing = MacroView._make(each[:0] for each in view)
        bind(_take_reports, nothing, self._counted, self._means)()
        self._run_slots: Callable[[int, Vector], None] = self._ask_controller
        if rule := self._rule:
            self._run_slots = bind(_slots_under(rule.step), view, rule.memory)
            self._run_slots(0, np.empty((0, 0)))
