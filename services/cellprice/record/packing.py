"""Tables of float64 in few bytes, bit for bit, at a small part of the cost of zlib.

A row is stored as its exclusive or with the row before it, so that what did not change is zero. A
word that the table holds elsewhere becomes the place of that one. Of every word only the bytes that
are not zero are kept, column after column, behind a compressed map of them.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

from cellprice.machine import Vector

_WORD = np.dtype("<u8")
_LENGTH_BYTES = 4
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
"""Fibonacci hashing: 2⁶⁴ over the golden ratio."""
_LONG = np.uint64(0xFF_FFFF_FF00)
"""A word with none of these bits is short already: a whole number, or a rounded one."""


def pack(table: Vector, starts: NDArray[np.intp] | None = None) -> bytes:
    """``starts`` has the rows that are unlike the one before them, beginning with row 0."""
    plain = np.ascontiguousarray(table, "<f8").view(_WORD)
    words = plain.copy()
    words[1:] ^= plain[:-1]
    if starts is not None:
        words[starts] = plain[starts]
    words = words.T.ravel()
    repeats = _refer_to_equals(words)
    data = words.view(np.uint8)
    kept = data != 0
    maps = zlib.compress(np.packbits(kept).tobytes() + np.packbits(repeats).tobytes(), 1)
    return joined([maps]) + data.compress(kept).tobytes()


def unpack(packed: bytes, shape: tuple[int, int], starts: NDArray[np.intp] | None = None) -> Vector:
    """Raises ValueError unless ``pack`` made this of such a table."""
    count = shape[0] * shape[1]
    (maps,), rest = parted(packed, 1)
    try:
        flags = np.frombuffer(zlib.decompressobj().decompress(maps, 2 * count + 1), np.uint8)
        kept = np.flatnonzero(np.unpackbits(flags[:count]).view(bool))
        if len(flags) != count + (count + 7) // 8 or len(kept) != len(rest):
            raise ValueError("a packed table has the wrong size")
        words = np.zeros(count, _WORD)
        words.view(np.uint8)[kept] = np.frombuffer(rest, np.uint8)
        repeats = np.flatnonzero(np.unpackbits(flags[count:], count=count))
        words[repeats] = words[words[repeats].astype(np.intp)]
    except (zlib.error, IndexError) as error:
        raise ValueError(f"a packed table is damaged: {error}") from None
    table = np.bitwise_xor.accumulate(words.reshape(shape[::-1]).T.copy(), axis=0)
    if starts is not None and len(starts) > 1:
        lengths = np.diff(starts[1:], append=len(table))
        table[starts[1] :] ^= np.repeat(table[starts[1:] - 1], lengths, axis=0)
    return table.view("<f8")


def joined(parts: list[bytes]) -> bytes:
    """Each part after its length."""
    return b"".join(len(part).to_bytes(_LENGTH_BYTES, "little") + part for part in parts)


def parted(data: bytes, count: int) -> tuple[list[bytes], bytes]:
    """The first parts of ``joined``, and all that follows them."""
    parts, end = [], 0
    for _ in range(count):
        start = end + _LENGTH_BYTES
        end = start + int.from_bytes(data[end:start], "little")
        parts.append(data[start:end])
    return parts, data[end:]


def _refer_to_equals(words: NDArray[np.uint64]) -> NDArray[np.bool_]:
    """Put a place in each word that a hash table finds again, and say which those are."""
    places = np.flatnonzero(words & _LONG)
    long, bits = words[places], len(places).bit_length() + 1
    buckets = ((long * _SPREAD) >> np.uint64(64 - bits)).astype(np.intp)
    table = np.empty(2**bits, np.intp)
    table[buckets] = places
    others = table[buckets]
    found = (words[others] == long) & (others != places)
    repeats = np.zeros(len(words), bool)
    repeats[places[found]] = True
    words[places[found]] = others[found]
    return repeats
