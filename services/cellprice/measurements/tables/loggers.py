"""Programs whose tables do not say what their columns hold, known by the columns' names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Logger:
    name: str
    names: frozenset[str]
    """A table that has all of these, in any case, is this logger's."""
    column: str
    """The one to read by default."""
    meaning: str
    """What that column would be called if its name were plain."""
    units: Mapping[str, str]
    least_step_ms: float | None = None
    """Its bare times are in ms where rows are this far apart. Early versions wrote seconds."""
    ragged: bool = False
    """Its rows end where they have nothing more to say."""

    def column_in(self, names: Sequence[str]) -> int:
        return [name.lower() for name in names].index(self.column)


_LOGGERS = [
    Logger("srsRAN", frozenset({"time", "rsrp", *more}), "rsrp", "rsrp", {"pl": "dB"}, 10)
    for more in ({"pl", "cfo"}, {"earfcn", "dl_snr"}, {"cc", "earfcn"}, {"dl_mcs", "dl_brate"})
] + [
    *(
        Logger(
            "G-NetTrack",
            frozenset({"level", *more}),
            "level",
            "rsrp",
            {"level": "dBm"},
            ragged=True,
        )
        for more in ({"networktech"}, {"qual", "operatorname"}, {"qual", "cellid"})
    ),
    Logger(
        "Test-Connection",
        frozenset({"ping", "source", "latency", "status"}),
        "latency",
        "latency",
        {"latency": "ms"},
    ),
    Logger(
        "Win32_PingStatus",
        frozenset({"responsetime", "statuscode", "address"}),
        "responsetime",
        "latency",
        {"responsetime": "ms"},
    ),
]


def logger_of(names: Sequence[str]) -> Logger | None:
    present = {name.lower() for name in names}
    return next((logger for logger in _LOGGERS if logger.names <= present), None)
