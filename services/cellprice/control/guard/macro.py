"""The macro controller of ``guard``: its books, what it sends, and its checkpoint."""

from typing import Any, ClassVar

import numpy as np

from cellprice.control.base import LARGEST, MacroController, MacroSlot, Ranges, Settings
from cellprice.control.guard.grants import GRANT_FIELDS, Ledger
from cellprice.control.guard.sharing import Books, Holder, Station, step_macro
from cellprice.control.rules import FIRST_SENT_UP, MacroView, Rule
from cellprice.machine import State, Vector, check_keys
from cellprice.radio.tariff import Tariff
from cellprice.scalar import Rows, bound

_OF_STATION = ("next_slot", "born")
_OF_HOLDERS = (
    *("margin", "stamp", "reported", "answered", "answered_at"),
    *("market.weight", "market.recent", "market.usual", "market.age"),
)
_OF_LEDGERS = ("granted", "confirmed", "inherited", "older", "newer")
"""The checkpoint's keys, which end with a field's name. They never change."""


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
        """``sharing.py`` gives the equations."""
        unused = [slot.price] * FIRST_SENT_UP
        received = np.array([*unused, *map(slot.received.get, ("bid", *GRANT_FIELDS))])
        loads = slot.multiplier.copy(), slot.margin, slot.interference
        view = MacroView(*loads, self.tariff.link_user, slot.active, slot.fresh, received)
        bound(step_macro, view, self._books(), compiled=False)(slot.number)
        return view.multiplier

    def _scalar_rule(self) -> Rule:
        return Rule(step_macro, self._books())

    def _books(self) -> Books:
        users = np.arange(self.tariff.user_count + 1)
        edges = np.searchsorted(self.tariff.link_user[self._by_user], users)
        rows: list[Any] = [self._station, self._holders, self._shares, self._leases]
        return Books._make([*rows, edges])

    def state(self) -> State:
        """Arrays end with the link."""
        state = {key: np.array(self._station[key][0]) for key in _OF_STATION}
        for key, rows in self._stored().items():
            state[key] = rows[key.rpartition(".")[2]][self._by_cell].T
        return state

    def restore(self, state: State) -> None:
        keys = {*_OF_STATION, *self._stored()}
        check_keys(type(self).__name__, state.keys() - keys, keys - state.keys())
        for key in _OF_STATION:
            self._station[key] = state[key]
        for key, rows in self._stored().items():
            rows[key.rpartition(".")[2]] = state[key].T[self._by_user]

    def _stored(self) -> dict[str, Rows[Any]]:
        stored: dict[str, Rows[Any]] = dict.fromkeys(_OF_HOLDERS, self._holders)
        for name, rows in (("shares", self._shares), ("leases", self._leases)):
            stored |= {f"{name}.{key}": rows for key in _OF_LEDGERS}
        return stored
