"""Machines that run ``assp`` on plain floats, for a process with few links.

There a NumPy call costs far more than its arithmetic. These make the general machines' decisions,
bit for bit, and hand every unusual slot back to them.
"""

import math
from typing import ClassVar

import numpy as np

from cellprice.control.assp import ASSP, next_multiplier, price_change
from cellprice.control.base import LARGEST, Settings
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.control.methods import method_of
from cellprice.machine import Vector

_MOST_LINKS = 8
"""Arrays are quicker from about here."""


def has_few_links(settings: Settings, link_count: int) -> bool:
    """Whether these machines can and should stand in for the general ones."""
    return link_count <= _MOST_LINKS and method_of(settings) is ASSP


class FewLinksCell(CellMachine):
    saved: ClassVar = CellMachine.saved

    def step(self, slot: int) -> None:
        if not (self._all_active and self._plain_radio):
            return super().step(slot)
        self.inbox.take()
        try:
            wanted, metered = self._work_out(slot)
        except ZeroDivisionError:  # where NumPy goes on with infinity
            return super().step(slot)
        caused, revenue, nats = self._plain_totals
        for link, (interference, paid, sinr) in enumerate(metered):
            caused[link] += interference
            revenue[link] += paid
            nats[link] += math.log1p(sinr)
        self._count(slot)
        if self._allows(wanted):
            self._price = _frozen(wanted)
        else:
            self._move_to(np.array(wanted))
        return None

    def _work_out(self, slot: int) -> tuple[list[float], list[tuple[float, float, float]]]:
        """Per link: the next price, and g·p, x·g·p and p·h."""
        step, bandwidth = self._controller.settings.step, self._tariff.bandwidth
        wanted, metered = [], []
        for cost, nu, price, multiplier, cross, own in zip(
            *self._charges,
            self._price.tolist(),
            self._heard["multiplier"].tolist(),
            *(self._means * self._channels.fading(slot)).tolist(),
            strict=True,
        ):
            power = max(bandwidth / (cost + nu * price) - 1 / own, 0.0)
            metered.append((cross * power, price * (cross * power), power * own))
            wanted.append(
                price + price_change(step, bandwidth, cost, nu, price, multiplier, cross, own)
            )
        return wanted, metered

    def _allows(self, prices: list[float]) -> bool:
        """Whether projection would leave them as they are. NaN fails."""
        tariff = self._tariff
        for links in self._up.spans.values():
            total = 0.0
            for price in prices[links]:  # from Python 3.12, sum() rounds unlike NumPy
                total += price if price > 0 else math.nan
            if not tariff.total_min <= total <= tariff.total_max:
                return False
        return True

    def _begin(self) -> None:
        super()._begin()
        self._plain_radio = not (self._channels.has_traffic or self._channels.has_estimates)
        self._charges = self._tariff.cost.tolist(), self._tariff.nu.tolist()
        self._plain_totals = [each.data.cast("B").cast("d") for each in self._totals]


class FewLinksMacro(MacroMachine):
    saved: ClassVar = MacroMachine.saved

    def _decide(self, slot: int) -> None:
        settings, wanted = self._controller.settings, []
        for multiplier, interference, margin in zip(
            self._multiplier.tolist(),
            self._interference.tolist(),
            self._margin.tolist(),
            strict=True,
        ):
            value = next_multiplier(settings, multiplier, interference, margin)
            if not 0 < abs(value) <= LARGEST:
                return super()._decide(slot)
            wanted.append(max(value, 0.0))
        self._multiplier = _frozen(wanted)
        return None


def _frozen(values: list[float]) -> Vector:
    array = np.array(values)
    array.setflags(write=False)
    return array
