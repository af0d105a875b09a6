"""Moving a thread into another network namespace."""

import ctypes
import os
from pathlib import Path

OUR_NETWORK = Path("/proc/thread-self/ns/net")
_CLONE_NEWNET = 0x40000000


def enter_network(descriptor):
    if ctypes.CDLL(None, use_errno=True).setns(descriptor, _CLONE_NEWNET):
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number))
