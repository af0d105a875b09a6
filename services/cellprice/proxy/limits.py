"""The proxy's stated limits, and how much of the shared ones is in use."""

from dataclasses import dataclass

MAX_PROXIES = 8192
"""Enough for the largest scenario, which has a link a cell."""
MAX_TOXICS = 128
"""On one proxy."""
MAX_CONNECTIONS = 16384
"""Through all proxies together. One more is accepted and closed at once."""
MAX_NAME_LENGTH = 256
MAX_EVENTS = 10_000
MAX_CONFIG_BYTES = 16 * 2**20

MAX_HEAD_BYTES = 64 * 2**10
"""Traffic with a longer HTTP head is passed on as plain TCP."""
MAX_MESSAGE_BYTES = 2**20
"""The longest message that is gathered whole, in order to move or repeat it."""

DELAY_BUFFER_BYTES = 16 * 2**20
"""What one direction of a connection may have in flight before its sender is paused."""
STALL_BUFFER_BYTES = 64 * 2**10
"""The same when the data is not merely delayed but stuck, or the shared buffer is used up."""
SHARED_BUFFER_BYTES = 128 * 2**20
PIECE_OVERHEAD_BYTES = 512
"""Charged for each buffered piece besides its data, so that tiny ones are bounded too."""


@dataclass(slots=True)
class Occupancy:
    connections: int = 0
    buffered_bytes: int = 0
