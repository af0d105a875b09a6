"""A text of any size, read a piece at a time."""

import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO
from zipfile import BadZipFile

from cellprice.errors import InputError
from cellprice.measurements.text import EncodingError, decode, encoding_of

MAX_BYTES = 320 * 2**20
"""Unpacked. So much can be counted, and refused, in about a second."""
SHORTEN = "keep only the part that you need, with head or grep"

_LONGEST_LINE = 8 * 2**20
_HEAD_LINES, _HEAD_WIDTH = 2000, 2000
_START_BYTES = 512
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MB unpacked; {SHORTEN}")


@contextmanager
def damage_reported() -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, NotImplementedError, UnicodeError, zlib.error, BadZipFile) as error:
        raise InputError(f"damaged or cut off: {error}") from None


class Source:
    """Its size and encoding are checked first, so that a file past a limit is refused at once.

    A file does not say which legacy code page it is in. Only its digits matter here, so it is read
    as Latin-1, which keeps every byte.
    """

    def __init__(self, opener: Callable[[], IO[bytes]], max_lines: int) -> None:
        self._open = opener
        self._encoding = ""
        try:
            self.size = self._measure(max_lines)
        except EncodingError:
            if self._encoding != "utf-8":
                raise
            self._encoding = "latin-1"
            self.size = self._measure(max_lines)

    @cached_property
    def head(self) -> list[str]:
        """The beginnings of the first lines that are not blank, by which a format is known."""
        lines: list[str] = []
        for piece in self.pieces():
            lines += [line[:_HEAD_WIDTH] for line in piece.split("\n") if line.strip()]
            if len(lines) >= _HEAD_LINES:
                break
        return lines[:_HEAD_LINES]

    def lines(self) -> Iterator[str]:
        rest = ""
        for piece in self.pieces():
            *whole, rest = (rest + piece).split("\n")
            yield from whole
            if len(rest) > _LONGEST_LINE:
                raise InputError(f"a line is longer than {_LONGEST_LINE >> 20} MB")
        yield rest

    def pieces(self) -> Iterator[str]:
        """Without a terminal's colours, and with plain spaces."""
        with damage_reported(), self._open() as stream:
            self._encoding = self._encoding or encoding_of(stream.read(_START_BYTES))
            stream.seek(0)
            held = ""
            for piece in decode(stream, self._encoding):
                check_size(stream.tell())
                piece, held = held + piece, ""
                if self._encoding != "latin-1" and not piece.isascii():
                    piece = piece.replace("\xa0", " ").replace("\u202f", " ")
                if "\x1b" in piece:
                    piece = _COLOUR.sub("", piece)
                    if (cut := piece.find("\x1b", -16)) >= 0:
                        piece, held = piece[:cut], piece[cut:]
                yield piece
            yield held

    def _measure(self, max_lines: int) -> int:
        size = lines = 0
        for piece in self.pieces():
            size, lines = size + len(piece), lines + piece.count("\n")
            if lines > max_lines:
                raise InputError(f"more than {max_lines:,} lines; {SHORTEN}")
        return size
