"""Spreads an owner's projections over slots, when they are too much work for one."""

from collections.abc import Iterator, Sequence

from cellprice.saddle.admm.owned import Owned

_EFFORT_A_SLOT = 12.0
"""A unit is about 0.1 ms. Effort is reckoned from sizes, because a machine has no clock."""
_ENTRIES_A_UNIT = 18
"""A projection takes a unit for each agent, and the square of its entries over this number."""


class Turns:
    KEPT = ("following", "credit")

    def __init__(self, owned: Sequence[Owned]) -> None:
        self._efforts = [
            len(each.constraint.agents) * (2 if each.constraint.random else 1)
            + (len(each.centre) / _ENTRIES_A_UNIT) ** 2
            for each in owned
        ]
        self.following = 0
        self.credit = 0.0

    def due(self) -> Iterator[int]:
        """The constraints to project in this slot. Work beyond its share is made up by resting."""
        self.credit = min(self.credit, 0.0) + _EFFORT_A_SLOT
        for _ in self._efforts:
            if self.credit <= 0:
                return
            index, self.following = self.following, (self.following + 1) % len(self._efforts)
            self.credit -= self._efforts[index]
            yield index
