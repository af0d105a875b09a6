"""A batch's samples, to and from the columns of the table ``batches``."""

from enum import IntEnum

import numpy as np

from cellprice.machine import Vector
from cellprice.record.packing import pack, unpack
from cellprice.record.series import Columns, SourceRows

_WORTH_PACKING_BYTES = 4096
"""A smaller batch would save little, and be slower to read."""


class Form(IntEnum):
    PLAIN = 0
    PACKED = 1
    THINNED = 2
    """Packed, and its samples stand for all the times between them."""


def width_of(columns: Columns) -> int:
    return sum(map(len, columns.values()))


def to_stored(values: Vector) -> tuple[Form, bytes]:
    if values.nbytes < _WORTH_PACKING_BYTES:
        return Form.PLAIN, values.tobytes()
    return Form.PACKED, pack(values)


def from_stored(columns: Columns, form: int, times: bytes, rows: bytes) -> SourceRows:
    """Raises ValueError if they are damaged."""
    times_s = np.frombuffer(times, "<f8")
    shape = len(times_s), width_of(columns)
    if form != Form.PLAIN:
        return SourceRows(columns, times_s, unpack(rows, shape))
    if len(rows) != 8 * shape[0] * shape[1]:
        raise ValueError("a batch does not fit its columns")
    return SourceRows(columns, times_s, np.frombuffer(rows, "<f8").reshape(shape))
