"""The toxic that does nothing."""

from cellprice.faults.attributes import Attributes
from cellprice.proxy.toxics.base import Toxic


class NoopSettings(Attributes):
    type = "noop"


class Noop(Toxic[NoopSettings]):
    Settings = NoopSettings
