"""The macro controller of ``guard``: its books, what it sends, and its checkpoint."""

import math
from typing import Any, ClassVar

import numpy as np

from cellprice.control.base import GUARDED, LARGEST, MacroController, MacroSlot, Ranges, Settings
from cellprice.control.guard.allowance import window_of
from cellprice.control.guard.beliefs import Belief
from cellprice.control.guard.feedback import SHORTEST_PERIOD, Feedback, User, step_measuring
from cellprice.control.guard.grants import GRANT_FIELDS, Ledger
from cellprice.control.guard.sharing import Books, Holder, Station, step_macro
from cellprice.control.rules import MacroView, Rule
from cellprice.machine import State, Vector, check_keys
from cellprice.radio.tariff import Tariff
from cellprice.scalar import Rows, bound

_OF_STATION = ("next_slot", "born")
_OF_HOLDERS = (
    *("margin", "stamp", "reported", "answered", "answered_at"),
    *("market.weight", "market.recent", "market.usual", "market.age"),
)
_OF_LEDGERS = ("granted", "confirmed", "inherited", "older", "newer")
_OF_BELIEFS = (
    *("error", "variance", "part", "slots", "caused", "heard_at"),
    *("reported.until", "reported.means"),
)
_OF_USERS = (
    *("judged", "compared", "debt", "load", "excess", "age", "measured.until", "measured.means"),
    *(f"doubt.{name}" for name in ("measured", "believed", "now", "usual", "evidence")),
)
"""The checkpoint's keys, which end with a field's name. They never change."""


def uses_measurements(settings: Settings) -> bool:
    return settings.method in GUARDED and settings.guard_rule > 1 and settings.period_slots > 0


class GuardMacro(MacroController):
    sends: ClassVar[Ranges] = {"margin": (0.0, LARGEST), **GRANT_FIELDS}
    takes_bids: ClassVar[bool] = True

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        count, by_user = tariff.link_count, np.argsort(tariff.link_user, kind="stable")
        self._by_user, self._by_cell = by_user, np.argsort(by_user)
        self._station = Rows(Station, 1, takes_bids=self.takes_bids)
        self._holders = Rows(Holder, count, at=by_user, offset=tariff.offset[by_user])
        self._shares, self._leases = Rows(Ledger, count), Rows(Ledger, count)
        self._measures = uses_measurements(settings)
        if self._measures:
            period = settings.period_slots * math.ceil(SHORTEST_PERIOD / settings.period_slots)
            window = window_of(settings)
            self._users = Rows(User, tariff.user_count, period_slots=period, window=window)
            self._beliefs = Rows(Belief, count)

    @property
    def margin(self) -> Vector:
        return self._holders["margin"][self._by_cell]

    @property
    def share(self) -> Vector:
        return self._shares["granted"][self._by_cell]

    @property
    def lease(self) -> Vector:
        return self._leases["granted"][self._by_cell]

    @property
    def stamp(self) -> Vector:
        return self._holders["stamp"][self._by_cell]

    def step(self, slot: MacroSlot) -> Vector:
        """``sharing.py`` and ``feedback.py`` give the equations."""
        names = ("slots", "interference", "price", "bid", *GRANT_FIELDS, "until")
        received = np.array([slot.received.get(name, slot.price) for name in names])
        view = MacroView(
            slot.multiplier.copy(),
            slot.margin,
            slot.interference,
            self.tariff.link_user,
            slot.active,
            slot.fresh,
            received,
            slot.measured,
            np.array([slot.measured_slots.start, slot.measured_slots.stop]),
        )
        rule = self._scalar_rule()
        bound(rule.step, view, rule.memory, compiled=False)(slot.number)
        return view.multiplier

    def _scalar_rule(self) -> Rule:
        if self._measures:
            rows: list[Any] = [self._users, self._beliefs]
            return Rule(step_measuring, Feedback._make([self._books(), *rows]))
        return Rule(step_macro, self._books())

    def _books(self) -> Books:
        users = np.arange(self.tariff.user_count + 1)
        edges = np.searchsorted(self.tariff.link_user[self._by_user], users)
        rows: list[Any] = [self._station, self._holders, self._shares, self._leases]
        return Books._make([*rows, edges])

    def state(self) -> State:
        """Arrays end with the link or the user."""
        state = {key: np.array(self._station[key][0]) for key in _OF_STATION}
        for key, (rows, name) in self._of_links().items():
            state[key] = rows[name][self._by_cell].T
        return state | {key: self._users[name].T for key, name in self._of_users().items()}

    def restore(self, state: State) -> None:
        keys = {*_OF_STATION, *self._of_links(), *self._of_users()}
        check_keys(type(self).__name__, state.keys() - keys, keys - state.keys())
        for key in _OF_STATION:
            self._station[key] = state[key]
        for key, (rows, name) in self._of_links().items():
            rows[name] = state[key].T[self._by_user]
        for key, name in self._of_users().items():
            self._users[name] = state[key].T

    def _of_links(self) -> dict[str, tuple[Rows[Any], str]]:
        """For each key of the checkpoint, its rows and their field."""
        stored: dict[str, tuple[Rows[Any], str]]
        stored = {key: (self._holders, key.removeprefix("market.")) for key in _OF_HOLDERS}
        for part, rows in (("shares", self._shares), ("leases", self._leases)):
            stored |= {f"{part}.{name}": (rows, name) for name in _OF_LEDGERS}
        if self._measures:
            stored |= {f"beliefs.{name}": (self._beliefs, name) for name in _OF_BELIEFS}
            stored["trust"] = self._holders, "trust"
        return stored

    def _of_users(self) -> dict[str, str]:
        return {f"users.{name}": name for name in _OF_USERS if self._measures}
