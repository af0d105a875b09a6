"""A fast offline ensemble: the stations' own machines, joined by delays counted in slots.

Each seed is a disjoint copy of the network inside one pair of machines, and draws the channels
that a networked run with that seed draws. Under ``sync`` the copies share one barrier.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellprice.control.base import Flags, Settings
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.control.messages import Inbox
from cellprice.control.methods import load_method
from cellprice.machine import Vector
from cellprice.radio.changes import apply_change
from cellprice.radio.evaluate import expected
from cellprice.radio.network import GainTrace, Network
from cellprice.radio.traces import gains_at

Change = Mapping[str, Any]
_CHECKPOINT_AGE_SLOTS = 500


@dataclass(frozen=True)
class Backhaul:
    """The simulated links. All times are in slots, and all apply to both directions."""

    delay_slots: int | Mapping[str, int] = 0
    """One way: for all cells, or by cell. With 0 and a report each slot, nothing is stale."""
    report_slots: int = 1
    loss: float = 0.0
    burst: float = 1.0
    """Mean number of messages lost in a row."""
    partitions: Mapping[str, range] = field(default_factory=dict)
    """By cell: the slots in which it is cut off."""
    macro_down: range = range(0)
    """The macro station is dead in these slots, and returns from a checkpoint 500 slots older."""


@dataclass(frozen=True)
class Ensemble:
    """Expected values of the prices in force at the start of each sampled slot."""

    slots: NDArray[np.intp]
    """[time]"""
    prices: Vector
    """[time, seed, link]"""
    multipliers: Vector
    """[time, seed, user]"""
    revenue: Vector
    """[time, seed]"""
    interference: Vector
    """[time, seed, user]"""
    sinr_db: Vector
    """[time, seed, user]"""
    margin: Vector
    """[time, 1, user]"""


def simulate(
    network: Network,
    settings: Settings,
    *,
    slots: int,
    seeds: Sequence[int],
    backhaul: Backhaul | None = None,
    events: Sequence[tuple[int, Change]] = (),
    sample_slots: int = 10,
    slot_s: float = 0.001,
) -> Ensemble:
    """``events`` pairs a slot with a scenario event. ``slot_s`` matters only to gain traces."""
    backhaul = backhaul or Backhaul()
    stacked = _stack(network, len(seeds))
    streams = [(seed, cell) for seed in seeds for cell in network.cells]
    cells = CellMachine(stacked, stacked.cells, settings, 0, slot_s, streams=streams)
    macro = MacroMachine(stacked, settings, slot_s)
    up, down = (_Direction(network, backhaul, seeds, way) for way in range(2))
    due: dict[int, list[Change]] = defaultdict(list)
    for slot, change in events:
        due[slot] += [_for_copy(change, copy) for copy in range(len(seeds))]
    dead, checkpoint = backhaul.macro_down, macro.state()
    applied: list[Change] = []
    prices, multipliers = [], []
    for slot in range(slots):
        if dead and slot == dead.start - _CHECKPOINT_AGE_SLOTS:
            checkpoint = macro.state()
        if dead and slot == dead.stop:
            macro.restore(checkpoint)
            for change in applied:
                macro.apply(change)
        for change in due.get(slot, ()):
            cells.apply(change)
            macro.apply(change)
            applied.append(change)
        if slot % sample_slots == 0:
            prices.append(cells.decisions())
            multipliers.append(macro.decisions())
        reports = (slot + 1) % backhaul.report_slots == 0
        cells.step(slot)
        if reports:
            up.send(slot, cells.outgoing(), down.newest)
        up.deliver(slot, None if slot in dead else macro.inbox)
        if slot not in dead:
            macro.step(slot)
            if reports:
                down.send(slot, macro.outgoing(), up.newest)
        down.deliver(slot, cells.inbox)
    shape = (len(prices), len(seeds), -1)
    return _evaluate(
        network,
        sorted(events, key=lambda event: event[0]),
        np.arange(0, slots, sample_slots),
        np.reshape(prices, shape),
        np.reshape(multipliers, shape),
        slot_s=slot_s,
        power=load_method(settings.method).power,
    )


class _Parcel(NamedTuple):
    links: Flags
    table: Vector
    sent: int
    answers: Vector


class _Direction:
    """All messages that travel one way."""

    def __init__(self, network: Network, backhaul: Backhaul, seeds: Sequence[int], way: int):
        cells = np.tile(np.array(network.cells)[network.link_cell], len(seeds))
        delay = backhaul.delay_slots
        delays = np.array([delay if isinstance(delay, int) else delay.get(c, 0) for c in cells])
        self._by_delay = {int(each): delays == each for each in np.unique(delays)}
        self._cuts = [(cells == cell, span) for cell, span in backhaul.partitions.items()]
        self._backhaul = backhaul
        self._link_cell = _stack(network, len(seeds)).link_cell
        self._random = np.random.default_rng([way, *seeds])
        self._losing = np.zeros(len(seeds) * len(network.cells), dtype=bool)
        self._flying: dict[int, list[_Parcel]] = defaultdict(list)
        self.newest = np.full(len(cells), np.nan)
        """Per link: when the newest message that has arrived was sent."""

    def send(self, slot: int, table: Vector, answers: Vector) -> None:
        passes = np.ones(len(self.newest), dtype=bool)
        if loss := self._backhaul.loss:
            ends = 1 / self._backhaul.burst
            chance = np.where(self._losing, 1 - ends, ends * loss / max(1 - loss, 1e-9))
            self._losing = self._random.random(len(chance)) < chance
            passes = ~self._losing[self._link_cell]
        for links, span in self._cuts:
            if slot in span:
                passes &= ~links
        for delay, links in self._by_delay.items():
            self._flying[slot + delay].append(_Parcel(links & passes, table, slot, answers.copy()))

    def deliver(self, slot: int, inbox: Inbox | None) -> None:
        for links, table, sent, answers in self._flying.pop(slot, ()):
            if inbox is not None:
                inbox.put(links, table[:, links], slot - answers[links])
                self.newest[links] = sent


def _stack(network: Network, copies: int) -> Network:
    links = len(network.link_cell)
    copy_of_link = np.repeat(np.arange(copies), links)

    def traces(by_link: dict[int, GainTrace]) -> dict[int, GainTrace]:
        return {at + n * links: trace for n in range(copies) for at, trace in by_link.items()}

    tiled = ("margin", "signal", "mu", "nu", "active", "cross_gain", "own_gain")
    arrays: dict[str, Any] = {name: np.tile(getattr(network, name), copies) for name in tiled}
    return replace(
        network,
        users=tuple(f"{copy}:{user}" for copy in range(copies) for user in network.users),
        cells=tuple(f"{copy}:{cell}" for copy in range(copies) for cell in network.cells),
        link_cell=np.tile(network.link_cell, copies) + copy_of_link * len(network.cells),
        link_user=np.tile(network.link_user, copies) + copy_of_link * len(network.users),
        cross_traces=traces(network.cross_traces),
        own_traces=traces(network.own_traces),
        **arrays,
    )


def _for_copy(change: Change, copy: int) -> Change:
    names = {key: f"{copy}:{change[key]}" for key in ("cell", "user") if change.get(key)}
    return {**change, **names}


def _evaluate(
    network: Network,
    events: Sequence[tuple[int, Change]],
    slots: NDArray[np.intp],
    prices: Vector,
    multipliers: Vector,
    *,
    slot_s: float,
    power: float | None,
) -> Ensemble:
    networks = [network]
    for _, change in events:
        networks.append(apply_change(networks[-1], change))
    period = np.searchsorted([slot for slot, _ in events], slots, side="right")
    parts = []
    for index, each in enumerate(networks):
        cross, own = gains_at(each, slots[period == index] * slot_s)
        parts.append(expected(each, prices[period == index], power, cross[:, None], own[:, None]))
    return Ensemble(
        slots=slots,
        prices=prices,
        multipliers=multipliers,
        revenue=np.concatenate([part.revenue for part in parts]),
        interference=np.concatenate([part.interference for part in parts]),
        sinr_db=np.concatenate([part.sinr_db for part in parts]),
        margin=np.array([each.margin for each in networks])[period, None],
    )
