"""What each kind of problem must tell of a run, so that one verdict and one summary serve all."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from cellprice.analysis.states import State
from cellprice.files import Json
from cellprice.record.reader import Record
from cellprice.record.series import Samples

LEAST_SLOTS = 2000
"""A shorter stretch says too little."""
MOST_LEEWAY = 1.0
"""Twice the delay may explain anything."""
_MODULES = {
    "pricing": "cellprice.analysis.pricing.judge",
    "agents": "cellprice.analysis.agents.judge",
}


@dataclass(frozen=True)
class Stretch:
    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def __str__(self) -> str:
        return f"from {round(self.start_s, 1):.9g} to {round(self.end_s, 1):.9g} s"


@dataclass(frozen=True)
class Harm:
    """Times at which a limit was broken by more than chance explains."""

    stretch: Stretch
    """From the first of them to the end of the last."""
    words: str
    """Who, how badly and when, as a clause."""
    slight: bool
    """No more than any start from cold prices does."""
    worst_s: float
    """When the worst of them ended."""
    leeway: float
    """As that of a finding."""


@dataclass(frozen=True)
class Finding:
    state: State
    lead: str
    """The state as a sentence, without its full stop."""
    facts: str = ""
    leeway: float = MOST_LEEWAY
    """The least by which the loop's delay must have grown, as a share, to have caused this."""
    harm: Harm | None = None
    """What the loop has recovered from."""


def leeway(excess: float, power: int = 4) -> float:
    """Of a figure that is ``excess`` times its bound, and grows with up to that power of the delay.
    In simulations of assp and dual near their edges, the worst window grows with under the fourth
    power."""
    return float(min(max(excess, 1.0) ** (1 / power) - 1, MOST_LEEWAY))


class Judge(ABC):
    def __init__(self, record: Record, points: int) -> None:
        """``points`` bounds how many samples a figure may rest on, where it does not use all."""
        self.record = record
        self.points = points

    @abstractmethod
    def finding(self, stretch: Stretch) -> Finding:
        """How the loop did in a stretch, whatever came before it."""

    @abstractmethod
    def figures(self, stretch: Stretch) -> Json:
        """The few that stand beside a state, in a row of the phases or in the tiles."""

    @abstractmethod
    def harm(self, stretch: Stretch) -> Harm | None: ...

    @abstractmethod
    def summary(self, whole: Samples, half: Samples) -> Json:
        """Its own keys of summary.json, given the samples of the run and of its second half."""

    @abstractmethod
    def remarks(self) -> Iterator[str]:
        """What a reader must know to trust its figures."""

    def doubt(self, stretch: Stretch) -> Finding | None:
        """That chance is too wide to tell, if the stretch's figures would need it as an excuse."""
        return None

    def excuse(self, stretch: Stretch) -> str:
        """A sentence on limits that were passed by no more than chance explains, if any were."""
        return ""

    def unsettled_until_s(self, stretch: Stretch) -> float:
        """When in the stretch the loop was last far from where it should be."""
        harm = self.harm(stretch)
        return harm.stretch.end_s if harm else stretch.start_s

    def to_keep(self) -> dict[str, str]:
        """What the record's ``meta`` needs, so that judging it again runs none of a user's code."""
        return {}

    @property
    def least_run_s(self) -> float:
        """A shorter run is not judged."""
        return 0.0


def judge_of(record: Record, points: int) -> Judge:
    judge: Judge = importlib.import_module(_MODULES[record.plan.kind]).JUDGE(record, points)
    return judge
