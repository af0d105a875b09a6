"""How long a connection takes to open when its first packets can be lost."""

import itertools
import math
from typing import NamedTuple

from cellprice.proxy.tcp.transfer import Path

_SYN_TIMES_S = tuple(itertools.accumulate((0, 1, 1, 1, 1, 1, 2, 4, 8, 16, 32)))
"""When the client sends its request, with Linux's default of four waits that do not double."""
GIVE_UP_S = _SYN_TIMES_S[-1] + 64
_ANSWER_TIMES_S = (1, 3, 7, 15, 31)
"""When the server repeats its answer unasked, from the first request that it got."""


class Opening(NamedTuple):
    """Infinite times stand for never."""

    client_s: float
    """When the client may send."""
    server_s: float
    """When the server accepts the connection, unless the client's data gets there sooner."""


def handshake(path: Path, now_s: float) -> Opening:
    """``path`` leads outward from the client."""
    client_s, heard = math.inf, False
    sends = [(now_s + after_s, True) for after_s in _SYN_TIMES_S]
    while sends:
        sent_s, by_client = sends.pop(0)
        if by_client and (sent_s >= client_s or path.loses_outward(sent_s)):
            continue
        if not heard:
            heard = True
            sends = sorted(sends + [(sent_s + after_s, False) for after_s in _ANSWER_TIMES_S])
        if not path.loses_returning(sent_s):
            answered_s = sent_s + path.round_trip_s(sent_s)
            client_s = min(client_s, answered_s)
            if not path.loses_outward(answered_s):
                return Opening(client_s, answered_s)
    return Opening(client_s, math.inf)
