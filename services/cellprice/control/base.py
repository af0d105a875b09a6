"""What a pricing method is made of, and all that it may see."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellprice.control.checkpointed import Checkpointed
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

LARGEST = 1e100
"""No number in a message is larger, so that sums and products of them stay finite."""

GUARDED = ("guard", "equal")
"""The methods that follow ``Settings.guard_rule``."""

Ranges = Mapping[str, tuple[float, float]]
Flags = NDArray[np.bool_]
NOT_MEASURED: Vector = np.broadcast_to(np.nan, 1)


@dataclass(frozen=True)
class Settings:
    """The scenario's ``[control]`` table, and what else a method may be told. ``step`` is the
    paper's ε, ``regularizer`` its δ, and ``options`` is for your own method.

    >>> Settings(options={"ki": 0.001}).options["ki"]
    0.001
    """

    method: str = "assp"
    step: float = 0.01
    regularizer: float = 1e-5
    initial_price: float | None = None
    """Every link's price before projection; by default total_min."""
    options: Mapping[str, float] = field(default_factory=dict)
    stale_slots: int = 0
    """The paper's τ, for ``assp``."""
    staleness: Literal["fixed", "random"] = "fixed"
    guard_rule: Literal[1, 2] = 2
    window_slots: int = 1000
    """Those over which outage is judged."""
    period_slots: int = 0
    """The fewest that hold whole measurements and a report; 0 if users measure nothing."""


class CellSlot(NamedTuple):
    """One slot at the cells of one process. Every array is [link], and must not be changed.
    ``CellController`` has an example."""

    price: Vector
    cross_gain: Vector
    """This slot's sample, as the cell knows it."""
    own_gain: Vector
    """This slot's sample."""
    interference: Vector
    """That cross gain times this slot's power; 0 on a link with nothing to send."""
    multiplier: Vector
    """The newest received; 0 before the first."""
    received: Mapping[str, Vector]
    """The newest of what the macro controller ``sends``; 0 before the first."""
    number: int = 0
    """By this station's own clock. It jumps after a restart or a pause."""


class MacroSlot(NamedTuple):
    """One slot at the macro station. Each array is [user] or [link], and must not be changed.
    ``MacroController`` has an example."""

    multiplier: Vector
    """Per user."""
    margin: Vector
    """Per user."""
    interference: Vector
    """Per user: the sum, over active cells, of each one's mean over its newest report."""
    price: Vector
    """Per link: the newest reported."""
    active: Flags
    """Per link: its cell is part of the network."""
    fresh: Flags
    """Per link: a report has come since the last slot."""
    loop_slots: Vector
    """Per link: how old the multiplier that its newest report answers was when that report came;
    NaN if it answers none."""
    received: Mapping[str, Vector]
    """Per link: the newest of what the cell controller ``sends``; 0 before the first."""
    number: int = 0
    """By this station's own clock. It jumps after a restart or a pause."""
    measured: Vector = NOT_MEASURED
    """Per user: its newest measurement of its mean interference; NaN without one."""
    measured_slots: range = range(0)
    """The slots that it covers, by that clock. At most one measurement comes in a slot."""


class Controller(Checkpointed):
    """Numbers and arrays kept as attributes are checkpointed, and restored after a restart."""

    sends: ClassVar[Ranges] = {}
    """Attributes, each an array with one value a link, that go out with every message, and the
    lowest and highest value of each. The other end refuses a message outside them."""

    def __init__(self, tariff: Tariff, settings: Settings) -> None:
        self.tariff = tariff
        self.settings = settings


class CellController(Controller):
    """Sets the prices of all the cells of one process. It must treat each cell by itself.

    >>> class Follow(CellController):
    ...     def step(self, slot: CellSlot):
    ...         return slot.multiplier + 1
    >>> Follow(tariff, Settings()).step(at_cells)
    array([1., 1.])
    """

    def start(self, price: Vector) -> Vector:
        """The prices [link] of the first slot, given the scenario's. By default they are those."""
        return price

    def step(self, slot: CellSlot) -> Vector:
        """The next prices [link], which are then projected on the limits. By default they stay."""
        return slot.price


class MacroController(Controller):
    """Sets the users' multipliers.

    >>> class Scale(MacroController):
    ...     def step(self, slot: MacroSlot):
    ...         return slot.multiplier * slot.interference / slot.margin
    >>> Scale(tariff, Settings()).step(at_macro)
    array([3.])
    """

    def step(self, slot: MacroSlot) -> Vector:
        """The next multipliers [user]; negative ones become 0. By default they stay."""
        return slot.multiplier


@dataclass(frozen=True)
class Method:
    """The two classes of a method. ``--method FILE.py:NAME`` names one of these.

    >>> FIXED_MULTIPLIERS = Method(cell=AsspCell, macro=MacroController)
    """

    cell: type[CellController]
    macro: type[MacroController]
    power: float | None = None
    """A fixed transmit power, in place of the power rule."""
