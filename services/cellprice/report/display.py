"""What each kind of problem shows of a run, in its report and on the dashboard."""

import importlib
from abc import ABC, abstractmethod

from cellprice.files import Json
from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.record.series import Samples
from cellprice.report.layout import Section
from cellprice.report.style import Figure

_MODULES = {"pricing": "cellprice.report.pricing", "agents": "cellprice.report.agents"}


class Display(ABC):
    def __init__(self, record: Record) -> None:
        self.record = record

    @abstractmethod
    def charts(self, samples: Samples, backhaul: list[Figure]) -> list[Figure]:
        """For the dashboard, with those of the ``backhaul`` after the most telling ones."""

    @abstractmethod
    def sections(self, summary: Json, samples: Samples) -> list[Section]:
        """For the report."""

    def curves(self, samples: Samples) -> dict[str, tuple[Vector, Vector]]:
        """Times and values by title, where several runs share a chart."""
        return {}

    def margins(self) -> list[Json]:
        """The margins that the dashboard can change, as they are now."""
        return []

    def absent(self) -> list[str]:
        """The members that are not part of the network now."""
        return []


def display_of(record: Record) -> Display:
    display: Display = importlib.import_module(_MODULES[record.plan.kind]).DISPLAY(record)
    return display
