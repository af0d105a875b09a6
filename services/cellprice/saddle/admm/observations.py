"""Observations in batches: an agent's own, and those that its neighbours have sent it."""

import numpy as np

from cellprice.errors import InputError
from cellprice.machine import Vector
from cellprice.saddle.checks import checked
from cellprice.saddle.problem import Agent, Rows

BATCH = 32
"""Observations a slot. A user's function of each then takes a fraction of a millisecond."""
_SENT_NUMBERS = 512
_POOLED_NUMBERS = 2**15
_EARLY_SLOTS = 500
_LATER_SHARE = 4
"""After its early slots an agent sends this many times fewer, to keep the record small."""
_FORGETTING = 2
_FORGETTING_SLOTS = 100


def newest_weight(count: int, *, curved: bool) -> float:
    """The share of the ``count``-th term in a running mean that weighs term t by about t².

    Such a mean soon forgets what was measured far from the optimum, but each term shakes it three
    times as much as a plain mean. So it turns into a plain one, unless the model is ``curved``:
    right only near where it was measured.
    """
    extra = _FORGETTING if curved else _FORGETTING / (1 + count / _FORGETTING_SLOTS)
    return (1 + extra) / (count + extra)


def width_of(agent: Agent) -> int:
    return len(agent.observe(np.random.default_rng(0)))


class Source:
    """An agent's own."""

    KEPT = ("drawn", "recent", "varied")

    def __init__(self, agent: Agent, generator: np.random.Generator) -> None:
        self._agent, self._generator = agent, generator
        self.table = None
        """Shuffled, so that any stretch of it is a fair sample."""
        if type(agent.sampler) is Rows:
            self.table = generator.permutation(agent.sampler.rows)
        self.drawn = 0
        self.recent = np.zeros((0, width_of(agent)))
        self.varied = False
        """Whether the sampler has ever given two different observations."""
        self._sent = max(_SENT_NUMBERS // max(self.recent.shape[1], 1), 1)

    @property
    def batch(self) -> Vector:
        return self.recent[-BATCH:]

    def draw(self) -> None:
        batch = self._sample() if self.table is None else pick(self.table, BATCH, self._generator)
        self.drawn += BATCH
        self.recent = np.concatenate([self.recent, batch])[-max(self._sent, BATCH) :]
        self.varied = self.varied or bool((self.recent != self.recent[0]).any())

    def outgoing(self) -> list[float]:
        """How many it has drawn in all, then the newest."""
        early = self.drawn <= _EARLY_SLOTS * BATCH
        count = self._sent if early else max(self._sent // _LATER_SHARE, 1)
        return [float(self.drawn), *self.recent[-count:].ravel().tolist()]

    def _sample(self) -> Vector:
        what, width = f"agent {self._agent.name!r}: an observation", self.recent.shape[1]
        rows = [self._agent.observe(self._generator) for _ in range(BATCH)]
        for row in rows:
            if row.shape != (width,):
                checked(row, width, what)
        batch = np.array(rows)
        if not np.isfinite(batch).all():
            raise InputError(f"{what} is not finite")
        return batch


class Pool:
    """The newest of a neighbour's."""

    KEPT = ("drawn", "rows")

    def __init__(self, agent: Agent) -> None:
        self._width = width_of(agent)
        self.drawn = 0
        self.rows = np.zeros((0, self._width))

    def length_nearest(self, length: int) -> int:
        """Of a list that holds a count and then whole observations."""
        return 1 + self._width * (max(length - 1, 0) // max(self._width, 1))

    def take(self, numbers: list[float]) -> None:
        """Keep those that are new. After the neighbour's restart its count may have fallen."""
        drawn, width = int(numbers[0]), max(self._width, 1)
        sent = (len(numbers) - 1) // width if self._width else 1
        if fresh := min(drawn - self.drawn if drawn >= self.drawn else drawn, sent):
            rows = np.reshape(numbers[1:], (sent, self._width))[-fresh:]
            self.rows = np.concatenate([self.rows, rows])[-max(_POOLED_NUMBERS // width, BATCH) :]
        self.drawn = drawn


def pick(rows: Vector, count: int, generator: np.random.Generator) -> Vector:
    """Consecutive rows, which cover a small table evenly, in a random order."""
    first = generator.integers(len(rows))
    return rows.take(first + generator.permutation(count), axis=0, mode="wrap")
