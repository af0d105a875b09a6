"""What a cell would not have written, had the stall been in its own socket.

A cell's socket takes no more once a packet's worth is unsent, and the cell then skips reports. It
cannot feel a stall in the proxy, so the proxy skips them in its place. No other traffic is touched.
"""

from cellprice.proxy.chunks import skip_chunks
from cellprice.proxy.tcp.scoreboard import SEGMENT_BYTES
from cellprice.service.access import STREAM_PREFIX

CELL_UNSENT_BYTES = SEGMENT_BYTES
_OWN_UP_STREAM = f"POST {STREAM_PREFIX}up?run=".encode()


class CellSocket:
    def __init__(self) -> None:
        self._is_cell: bool | None = None

    def skips(self, data: bytes, unsent: int) -> int:
        """Of a read: its number of lines if all are skipped, or else 0. It must see every read."""
        if self._is_cell is None:
            self._is_cell = data.startswith(_OWN_UP_STREAM)
        if not (self._is_cell and unsent >= CELL_UNSENT_BYTES and data.endswith(b"\n\r\n")):
            return 0
        end, lines = skip_chunks(data, 0)
        return lines if end == len(data) else 0
