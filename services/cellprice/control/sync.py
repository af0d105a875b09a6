"""The paper's updates behind a barrier: one step a round, and a round waits for every cell.

Each end keeps repeating how many rounds it has finished, so a lost message costs only time. An
end that restarts with an older count takes up the other's.
"""

from typing import ClassVar

import numpy as np

from cellprice.control.assp import AsspCell, AsspMacro
from cellprice.control.base import LARGEST, CellSlot, MacroSlot, Method, Ranges, Settings
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

_ROUNDS = (0.0, 2.0**52)


class SyncCell(AsspCell):
    """Between rounds its radio goes on at the old prices."""

    sends: ClassVar[Ranges] = {"rounds": _ROUNDS, "sample": (0.0, LARGEST)}
    saved: ClassVar = {"rounds": "rounds", "sample": "sample"}

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        self.rounds = np.zeros(tariff.link_count)
        self.sample = np.zeros(tariff.link_count)

    def step(self, slot: CellSlot) -> Vector:
        """Once the macro station has finished round r, which this cell has too:

        x ← x + ε·g·(W·(c·mu + nu·λ) / (c·mu + nu·x)² − 1/h)·[p > 0]
        sample ← g·p,  r ← r + 1
        """
        released = slot.received["rounds"] >= self.rounds
        if not released.any():
            return slot.price
        self.rounds = np.where(released, slot.received["rounds"] + 1, self.rounds)
        self.sample = np.where(released, slot.interference, self.sample)
        return np.where(released, super().step(slot), slot.price)


class SyncMacro(AsspMacro):
    sends: ClassVar[Ranges] = {"rounds": _ROUNDS}
    saved: ClassVar = {"rounds": "rounds"}

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        super().__init__(tariff, settings)
        self.rounds = np.zeros(tariff.link_count)

    def step(self, slot: MacroSlot) -> Vector:
        """Once every active cell has reported round r + 1:

        λ ← (1 − δ·ε²)·λ + ε·(Σ sample − γ),  r ← r + 1
        """
        reported = slot.received["rounds"][slot.active]
        if not reported.size:
            return slot.multiplier
        finished = max(self.rounds[0], reported.max() - 1)
        complete = reported.min() > finished
        self.rounds.fill(finished + complete)
        if not complete:
            return slot.multiplier
        interference = self.tariff.per_user(slot.received["sample"] * slot.active)
        return super().step(slot._replace(interference=interference))


SYNC = Method(SyncCell, SyncMacro)
