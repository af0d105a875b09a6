"""What all the links of one process share."""

from dataclasses import dataclass, field

from cellprice.proxy.clock import Clock
from cellprice.proxy.events import Events
from cellprice.proxy.limits import Occupancy


@dataclass
class Context:
    seed: int
    clock: Clock = field(default_factory=Clock)
    occupancy: Occupancy = field(default_factory=Occupancy)
    events: Events = field(default_factory=Events)
