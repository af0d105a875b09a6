"""A pricing problem as flat arrays, in linear units."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cellprice.channels.base import ChannelEntry
from cellprice.machine import Vector

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class GainTrace:
    """A slow factor on a link's mean gain: held between samples, and repeated every period."""

    times_s: Vector
    factors: Vector
    period_s: float
    offset_s: float = 0.0
    """Where in the trace the run starts."""


@dataclass(frozen=True)
class LinkChannel:
    """A model of the channel, and the links that follow it. A link has at most one of fading."""

    model: ChannelEntry
    links: NDArray[np.bool_]
    stream: str
    """Keeps its random numbers apart from those of the other models."""


@dataclass(frozen=True)
class Measuring:
    """The scenario's ``[measurement]`` table. Period k begins with slot k·every_slots."""

    every_slots: int
    delay_slots: int
    error_db: float
    bias_db: float
    step_db: float


@dataclass(frozen=True)
class Network:
    """Cells, macro users and the links between them. Links are ordered by cell.

    It holds the true mean gains, so channels and evaluation may read it and controllers may not.
    """

    users: tuple[str, ...]
    margin: Vector
    """Per user."""
    signal: Vector
    """Per user: mean received macro signal, for SINR."""
    noise: float
    cells: tuple[str, ...]
    mu: Vector
    """Per cell."""
    nu: Vector
    """Per cell."""
    active: NDArray[np.bool_]
    """Per cell: False while it is not part of the network."""
    link_cell: Indices
    link_user: Indices
    cross_gain: Vector
    """Per link: mean gain from the cell to the macro user."""
    own_gain: Vector
    """Per link: mean gain from the cell to its own user."""
    bandwidth: float
    power_cost: float
    total_min: float
    total_max: float
    cross_traces: dict[int, GainTrace] = field(default_factory=dict)
    """By link index."""
    own_traces: dict[int, GainTrace] = field(default_factory=dict)
    """By link index."""
    known_traces: dict[int, GainTrace] = field(default_factory=dict)
    """By link index: the mean cross gain that the cell believes, over the true one."""
    channels: tuple[LinkChannel, ...] = ()
    seed: int = 0
    """With ``slot_s``, it tells evaluation where the channels have moved the mean gains."""
    slot_s: float = 0.001
    measuring: Measuring | None = None

    @property
    def link_names(self) -> list[str]:
        """``cell/user`` for each link; names hold no slash."""
        pairs = zip(self.link_cell, self.link_user, strict=True)
        return [f"{self.cells[cell]}/{self.users[user]}" for cell, user in pairs]

    def per_user(self, values: Vector) -> Vector:
        """[..., user]: the sums of ``values[..., link]`` over each user's links."""
        sums = np.zeros((*values.shape[:-1], len(self.users)))
        np.add.at(sums.T, self.link_user, values.T)
        return sums

    def sinr_db(self, interference: Vector) -> Vector:
        """[..., user]: mean signal over noise plus that mean interference."""
        return 10 * np.log10(self.signal / (self.noise + interference))
