"""A toxic that has been put on one proxy: waiting for its start, or in force."""

import math
from collections.abc import Callable
from enum import Enum, auto
from random import Random
from typing import Any

from cellprice.proxy.clock import Timer
from cellprice.proxy.specs import ToxicSpec
from cellprice.proxy.toxics import TOXICS
from cellprice.proxy.toxics.base import Toxic


class Ending(Enum):
    REMOVED = auto()
    TIME = auto()
    COUNT = auto()


def seed_text(spec: ToxicSpec, proxy: str, proxy_seed: int) -> str:
    """What seeds a toxic on one proxy, so that no two draw alike."""
    own = f"{proxy_seed}/{spec.name}" if spec.seed is None else spec.seed
    return f"{own}/{proxy}/{spec.stream}/{spec.type}"


class ActiveToxic:
    """Its settings, its random streams and its place in its own schedule."""

    def __init__(
        self, spec: ToxicSpec, stem: str, start_s: float, used_up: Callable[["ActiveToxic"], None]
    ) -> None:
        """``stem`` seeds it; ``used_up`` is called when its count runs out."""
        self.start_s = start_s
        self.remaining = spec.count
        self.started = False
        self.ending: Ending | None = None
        self.timer: Timer | None = None
        self._used_up = used_up
        self.seed(stem)
        self.configure(spec)

    def seed(self, stem: str) -> None:
        self._random = Random(stem)
        self.toxicity_random = Random(f"{stem}/toxicity")

    def configure(self, spec: ToxicSpec) -> None:
        self.spec = spec
        self.toxic: Toxic[Any] = TOXICS[spec.type](spec.settings, self._random, self.start_s)

    @property
    def end_s(self) -> float | None:
        return None if self.spec.duration is None else self.start_s + self.spec.duration / 1e3

    @property
    def longest_delay_s(self) -> float:
        """For data in flight. Removal lets it go; running out of time leaves it on its way."""
        if self.ending is None:
            return self.toxic.longest_delay_s
        return 0.0 if self.ending is Ending.REMOVED else math.inf

    def in_force(self, now_s: float) -> bool:
        end_s = self.end_s
        return self.start_s <= now_s and (end_s is None or now_s < end_s) and self.remaining != 0

    def spend(self) -> None:
        if self.remaining:
            self.remaining -= 1
            if not self.remaining:
                self._used_up(self)
