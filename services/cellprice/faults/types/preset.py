"""Named backhauls. docs/faults.md gives the sources in full."""

from dataclasses import dataclass
from typing import Annotated, Literal

from cellprice.faults.attributes import Attributes
from cellprice.faults.base import Key, LinkFault
from cellprice.faults.types.latency import LatencySettings

_SURVEY = "Small cell backhaul: challenges and prospective solutions (EURASIP JWCN), table 3"


@dataclass(frozen=True)
class NamedBackhaul:
    """Each message's one-way delay is uniform between the bounds."""

    lowest_ms: float
    highest_ms: float
    source: str

    @property
    def latency_ms(self) -> float:
        return (self.lowest_ms + self.highest_ms) / 2

    @property
    def jitter_ms(self) -> float:
        return (self.highest_ms - self.lowest_ms) / 2

    @property
    def description(self) -> str:
        return f"{self.lowest_ms:g}–{self.highest_ms:g} ms"


PRESETS = {
    "fibre": NamedBackhaul(5, 10, _SURVEY),
    "cable": NamedBackhaul(
        7.5, 20, "Half the round trip of consumer cable broadband (everydaytech.org)"
    ),
    "dsl": NamedBackhaul(15, 60, _SURVEY),
    "wireless": NamedBackhaul(5, 35, _SURVEY),
    "satellite": NamedBackhaul(239.6, 279, "RFC 2488, section 2: one geostationary hop"),
}

_CHOICES = {name: f"{name}: {each.description}" for name, each in PRESETS.items()}


class Preset(LinkFault):
    """The delay of a kind of backhaul."""

    position = 40

    type: Literal["preset"]
    preset: Annotated[
        Literal["fibre", "cable", "dsl", "wireless", "satellite"],
        Key("Backhaul, one way", example="dsl", is_value=True, choices=_CHOICES),
    ]

    def toxic(self, elapsed_ms: float) -> Attributes:
        backhaul = PRESETS[self.preset]
        return LatencySettings(latency=backhaul.latency_ms, jitter=backhaul.jitter_ms)

    def words(self) -> str:
        return f"{self.preset} ({PRESETS[self.preset].description})"
