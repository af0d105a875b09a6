"""Free ports for the processes that tests start."""

import atexit

from cellprice.launch.ports import Ports

_HELD = Ports()
atexit.register(_HELD.release)


def free_ports(count):
    return [_HELD.free() for _ in range(count)]
