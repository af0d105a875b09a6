"""The formats of a trace, one a file. A new one is a module here and its name in ``FORMATS``."""

from importlib import import_module
from typing import Protocol

from cellprice.measurements.files.source import Source
from cellprice.measurements.measured import Measured, Wanted


class Format(Protocol):
    HAS_COLUMNS: bool
    """Only such formats are tried when the user names a column."""

    def recognises(self, head: list[str]) -> bool:
        """Whether the first lines hold positive evidence of this format."""

    def read(self, source: Source, wanted: Wanted) -> Measured: ...


FORMATS: list[Format] = [  # the first that recognises a file reads it
    import_module(f"{__name__}.{name}")
    for name in ("irtt", "atlas", "records", "fping", "ping", "windows_ping", "table")
]
