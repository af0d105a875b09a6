"""Named backhauls. docs/faults.md gives the sources in full."""

from dataclasses import dataclass

_SURVEY = "Small cell backhaul: challenges and prospective solutions (EURASIP JWCN), table 3"


@dataclass(frozen=True)
class Preset:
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
    "fibre": Preset(5, 10, _SURVEY),
    "cable": Preset(7.5, 20, "Half the round trip of consumer cable broadband (everydaytech.org)"),
    "dsl": Preset(15, 60, _SURVEY),
    "wireless": Preset(5, 35, _SURVEY),
    "satellite": Preset(239.6, 279, "RFC 2488, section 2: one geostationary hop"),
}
