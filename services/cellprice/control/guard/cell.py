"""The cell controller of ``guard``: its links' accounts, what it sends, and its checkpoint."""

import dataclasses
import itertools
from typing import ClassVar

import numpy as np

from cellprice.control.base import LARGEST, CellController, CellSlot, Ranges, Settings
from cellprice.control.guard.allowance import window_of
from cellprice.control.guard.budget import Account, step_cell
from cellprice.control.guard.forecast import Forecast
from cellprice.control.guard.grants import GRANT_FIELDS, Grant
from cellprice.control.guard.value import Batch
from cellprice.control.rules import Rule, links_of
from cellprice.machine import State, Vector, check_keys
from cellprice.radio.tariff import Tariff
from cellprice.scalar import Rows


def _fields(part: str, kind: type) -> list[str]:
    return [f"{part}.{each.name}" for each in dataclasses.fields(kind)]


_STORED = (
    *("bid", "budget", "next_slot", "debt", "limit", "busy", "aim", "give"),
    *(f"value.{name}" for name in ("value", "elasticity", "correction", "budget", "pace")),
    "value.allowed",
    *_fields("grant", Grant),
    *_fields("value.cross", Forecast),
    *_fields("value.own", Forecast),
)
"""The checkpoint's keys besides "batch". They belong to the stored format, and so never change."""
_STORED_BY_RULE = {1: _STORED, 2: (*_STORED, "credit", "floor")}
_SAME_FOR_ALL = ("next_slot", "value.cross.slots", "value.own.slots")
_BEST = ("value.cross.best", "value.own.best")


class GuardCell(CellController):
    sends: ClassVar[Ranges] = {"bid": (0.0, LARGEST), **GRANT_FIELDS}

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        widths = np.bincount(tariff.link_cell)[tariff.link_cell]
        unit = tariff.bandwidth / tariff.nu
        self._accounts = Rows(Account, tariff.link_count, unit=unit, give=1 / widths)
        self._accounts["first_rule"] = settings.guard_rule == 1
        self._accounts["window"] = window_of(settings)
        self._stored = _STORED_BY_RULE[settings.guard_rule]
        self._accounts["value.offset"] = tariff.offset
        self._accounts["value.silent_price"] = tariff.total_max

    @property
    def bid(self) -> Vector:
        return self._accounts["bid"]

    @property
    def share(self) -> Vector:
        return self._accounts["grant.share"]

    @property
    def lease(self) -> Vector:
        return self._accounts["grant.lease"]

    @property
    def stamp(self) -> Vector:
        return self._accounts["grant.stamp"]

    def start(self, price: Vector) -> Vector:
        """As silent as the limits allow."""
        tariff = self.tariff
        return np.asarray(tariff.total_max / np.bincount(tariff.link_cell)[tariff.link_cell])

    def step(self, slot: CellSlot) -> Vector:
        """``budget.py`` gives the equations."""
        links = links_of(self.tariff)
        for name in ("price", "cross_gain", "own_gain", "interference"):
            links[name] = getattr(slot, name)
        heard = np.array([slot.multiplier, *map(slot.received.get, ("margin", *GRANT_FIELDS))])
        edges = [*self.tariff.first_links, self.tariff.link_count]
        for start, end in itertools.pairwise(edges):
            step_cell(links.items[start:end], self._accounts.items[start:end], heard, slot.number)
        return links["wanted"]

    def _scalar_rule(self) -> Rule:
        return Rule(step_cell, self._accounts)

    def state(self) -> State:
        """Arrays end with the link, and a best memory is an index into [memory, link]."""
        accounts, count = self._accounts, self.tariff.link_count
        state = {key: accounts[key].T for key in self._stored}
        state |= {key: np.array(state[key][0]) for key in _SAME_FOR_ALL}
        state |= {key: state[key] * count + np.arange(count) for key in _BEST}
        return state | {"batch": np.array([accounts[key] for key in _fields("batch", Batch)])}

    def restore(self, state: State) -> None:
        keys = {*self._stored, "batch"}
        check_keys(type(self).__name__, state.keys() - keys, keys - state.keys())
        for key in self._stored:
            self._accounts[key] = state[key].T
        for key in _BEST:
            self._accounts[key] = state[key] // self.tariff.link_count
        for key, values in zip(_fields("batch", Batch), state["batch"], strict=True):
            self._accounts[key] = values


class MeasuredCell(GuardCell):
    """Its reports also say where they end, so that they can be laid beside users' measurements."""

    sends: ClassVar[Ranges] = {**GuardCell.sends, "until": (0.0, 2.0**53)}
    _scalar_rule = GuardCell._scalar_rule

    @property
    def until(self) -> Vector:
        return self._accounts["next_slot"]
