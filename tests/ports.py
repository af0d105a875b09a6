"""Free ports for the processes that tests start."""

import atexit
import contextlib

from cellprice.errors import CellpriceError
from cellprice.launch.ports import Ports

_HELD = Ports()
atexit.register(_HELD.release)


def free_ports(count):
    return [_HELD.free() for _ in range(count)]


def free_ports_in_a_row(count):
    """The first of them."""
    while True:
        first = _HELD.free()
        with contextlib.suppress(CellpriceError, OverflowError):
            for port in range(first + 1, first + count):
                _HELD.take(port)
            return first
