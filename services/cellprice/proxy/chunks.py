"""The chunks of an HTTP body."""

import re

from cellprice.proxy.head import NotHttpError

CHUNK_SIZE = re.compile(rb"([0-9a-fA-F]{1,15})[ \t]*(?:;[^\r\n]*)?\r\n")
_RUN = 256
"""Chunks of one size are checked up to this many at a time."""


def size_in(size_line: bytes) -> int:
    if match := CHUNK_SIZE.fullmatch(size_line):
        return int(match[1], 16)
    raise NotHttpError


def as_chunk(payload: bytearray) -> bytes:
    return b"%x\r\n%b\r\n" % (len(payload), bytes(payload))


def skip_chunks(data: bytes, at: int) -> tuple[int, int]:
    """Where the whole chunks that begin at ``at`` end, and their number. The last one stays."""
    count = last_length = 0
    while match := CHUNK_SIZE.match(data, at):
        size = int(match[1], 16)
        length = match.end() - at + size + 2
        if not size or at + length > len(data):
            break
        alike = _count_alike(data, at, match[0], length) if length == last_length else 1
        at, count, last_length = at + alike * length, count + alike, length
    return at, count


def _count_alike(data: bytes, at: int, size_line: bytes, length: int) -> int:
    """How many whole chunks in a row begin with this line, found a column of bytes at a time."""
    count = min((len(data) - at) // length, _RUN)
    for offset in range(len(size_line)):
        column = data[at + offset : at + count * length : length]
        count -= len(column.lstrip(size_line[offset : offset + 1]))
    return count
