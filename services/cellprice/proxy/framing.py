"""Finding the messages in one direction of a connection, however its bytes are sliced."""

from collections import deque
from collections.abc import Generator
from typing import TypeVar

from cellprice.proxy.chunks import CHUNK_SIZE, as_chunk, size_in, skip_chunks
from cellprice.proxy.head import (
    Head,
    NotHttpError,
    check_first_line,
    is_interim,
    request_head,
    response_head,
)
from cellprice.proxy.limits import MAX_HEAD_BYTES, MAX_MESSAGE_BYTES
from cellprice.proxy.piece import Piece, Request, Role

_T = TypeVar("_T")
_Parser = Generator[None, None, _T]
"""Yields whenever it has used up the input."""

_BLANK = (b"\r\n", b"\n")


class Framer:
    """Cuts bytes into pieces.

    With ``gather`` off, every byte comes out at once and unchanged. With it on, a message is kept
    until it is whole, and a stream is chunked anew with one line a chunk. It may change between
    calls: what has begun to leave is finished as it is.
    """

    def __init__(self, requests: deque[Request] | None = None) -> None:
        """For responses, give the requests that the server has been sent and not yet answered."""
        self._requests = requests
        self._data = b""
        self._at = 0
        self._gather = False
        self._pieces: list[Piece] = []
        self._taken = bytearray()  # parsed, and not yet in a piece
        self._role = Role.FIRST
        self._messages = 0
        self._request: Request | None = None
        self._may_wait = False  # what is taken may wait for the rest, when gathering
        self._line = bytearray()  # of a stream that is being chunked anew
        self._line_has_begun = False  # part of the present line has left
        self._rechunking = False
        self._between_chunks = False
        self._in_first_line = False
        self._skimming = False
        self._parser: _Parser[None] | None = self._parse()

    @property
    def holding(self) -> bool:
        """What comes out next may differ from what goes in, even with ``gather`` off."""
        return bool(self._taken or self._line or self._rechunking)

    @property
    def undecided(self) -> bool:
        """It keeps bytes that may be the start of HTTP, or all that another protocol will say."""
        return self._in_first_line and bool(self._taken)

    def is_one_line(self, data: bytes) -> bool:
        """Nearly every read of a stream is one chunk that holds one line. It needs no feeding."""
        if self._parser is None or not (self._between_chunks and (size := CHUNK_SIZE.match(data))):
            return False
        start = size.end()
        end = start + int(size[1], 16)
        return data.find(b"\n", start) == end - 1 and data[end:] == b"\r\n"

    def feed(self, data: bytes, gather: bool) -> list[Piece]:
        if self._parser is None:
            return _plain(data, gather)
        if self.is_one_line(data):
            return [Piece(data, Role.LINE, 1)]
        self._data, self._at, self._gather = data, 0, gather
        pieces: list[Piece] = []
        self._pieces = pieces
        try:
            next(self._parser)
        except NotHttpError:
            return pieces + self.finish()
        if not (self._may_wait and (gather or self._line)):
            self._emit()
        self._data, self._at = b"", 0
        return pieces

    def skim(self, data: bytes) -> list[Piece]:
        """For data that has been passed on: many lines of a stream may share a piece."""
        self._skimming = True
        pieces = self.feed(data, False)
        self._skimming = False
        return pieces

    def finish(self) -> list[Piece]:
        """Stop looking for HTTP, and give up what is kept."""
        pieces: list[Piece] = []
        self._pieces = pieces
        self._emit_line_start()
        self._taken += self._data[self._at :]
        if self._in_first_line and self._role is Role.FIRST:
            pieces += _plain(bytes(self._taken), self._gather)
            self._taken.clear()
        self._emit()
        self._data, self._parser, self._rechunking = b"", None, False
        return pieces

    def _emit(self) -> None:
        if self._taken:
            self._pieces.append(
                Piece(bytes(self._taken), self._role, self._messages, self._request)
            )
            self._taken.clear()
            self._messages, self._request = 0, None
            if self._role is Role.FIRST:
                self._role = Role.REST

    def _parse(self) -> _Parser[None]:
        while True:
            self._role, self._messages, self._may_wait = Role.FIRST, 1, True
            head = yield from self._head()
            self._request = head.request
            if self._role is Role.FIRST and (head.opens_stream or head.interim):
                self._role, self._messages = Role.FIXED if head.interim else Role.HEAD, 0
            self._may_wait = (
                self._role is Role.FIRST
                and head.length is not None
                and head.length <= MAX_MESSAGE_BYTES
                and not head.expects
            )
            if head.lines:
                self._emit()
                yield from self._stream()
            elif head.chunked:
                while size := (yield from self._chunk_size()):
                    yield from self._take(size + 2)
                    self._take_whole_chunks()
                yield from self._fields()
            elif head.length is not None:
                yield from self._take(head.length)
            elif head.interim:
                raise NotHttpError
            else:
                while True:
                    self._taken += yield from self._read(MAX_MESSAGE_BYTES)
            if self._role is Role.FIRST and self._may_wait:
                self._role = Role.WHOLE
            self._emit()

    def _head(self) -> _Parser[Head]:
        self._in_first_line = True
        first_line = yield from self._take_line(MAX_HEAD_BYTES)
        self._in_first_line = False
        fields = yield from self._fields()
        if self._requests is None:
            return request_head(first_line, fields)
        answered = self._requests and not is_interim(first_line)
        return response_head(first_line, fields, self._requests.popleft() if answered else None)

    def _fields(self) -> _Parser[dict[bytes, bytes]]:
        fields, room = {}, MAX_HEAD_BYTES
        while (line := (yield from self._take_line(room))) not in _BLANK:
            name, _, value = line.lower().partition(b":")
            fields[name] = value.strip()
            room -= len(line)
        return fields

    def _stream(self) -> _Parser[None]:
        self._role, self._line_has_begun = Role.FIXED, False
        while True:
            self._between_chunks = not (self._line or self._line_has_begun)
            while self._at == len(self._data):
                yield
            self._between_chunks, self._may_wait = False, True
            size_line = yield from self._take_line(MAX_HEAD_BYTES)
            self._may_wait = False
            size = size_in(size_line)
            if size and self._gather and len(self._taken) == len(size_line):
                self._taken.clear()
                yield from self._rechunk(size)
                continue
            self._emit_line_start()
            if not size:
                yield from self._fields()
                return
            while size:
                part = yield from self._read(size)
                size -= len(part)
                self._taken += part
                self._messages += part.count(b"\n")
                self._line_has_begun = not part.endswith(b"\n")
            yield from self._take(2)
            start = self._at
            if self._skimming and (chunks := self._take_whole_chunks()):
                self._messages += max(self._data.count(b"\n", start, self._at) - 2 * chunks, 0)
                self._line_has_begun = not self._data.endswith(b"\n", start, self._at - 2)
            self._emit()

    def _rechunk(self, size: int) -> _Parser[None]:
        self._rechunking = True
        while size:
            part = yield from self._read(size)
            size -= len(part)
            *ends, start = part.split(b"\n")
            for end in ends:
                role = Role.FIXED if self._line_has_begun else Role.LINE
                self._pieces.append(Piece(as_chunk(self._line + end + b"\n"), role, 1))
                self._line.clear()
                self._line_has_begun = False
            self._line += start
            if len(self._line) > MAX_MESSAGE_BYTES:
                self._emit_line_start()
        for _ in b"\r\n":
            yield from self._read(1)
        self._rechunking = False

    def _emit_line_start(self) -> None:
        if self._line:
            self._pieces.append(Piece(as_chunk(self._line), Role.FIXED))
            self._line.clear()
            self._line_has_begun = True

    def _chunk_size(self) -> _Parser[int]:
        return size_in((yield from self._take_line(MAX_HEAD_BYTES)))

    def _take_whole_chunks(self) -> int:
        start = self._at
        self._at, count = skip_chunks(self._data, start)
        self._taken += memoryview(self._data)[start : self._at]
        return count

    def _read(self, most: int) -> _Parser[bytes]:
        while self._at == len(self._data):
            yield
        part = self._data[self._at : self._at + most]
        self._at += len(part)
        return part

    def _take(self, size: int) -> _Parser[None]:
        while size:
            part = yield from self._read(size)
            self._taken += part
            size -= len(part)

    def _take_line(self, longest: int) -> _Parser[bytes]:
        line = b""
        while not line.endswith(b"\n"):
            while self._at == len(self._data):
                yield
            end = self._data.find(b"\n", self._at) + 1 or len(self._data)
            part, self._at = self._data[self._at : end], end
            self._taken += part
            line += part
            if len(line) > longest:
                raise NotHttpError
            if self._in_first_line:
                check_first_line(line, response=self._requests is not None)
        return line


def _plain(data: bytes, gather: bool) -> list[Piece]:
    """Without HTTP a message is a read or, where the read is whole lines, a line."""
    if gather and data.endswith(b"\n"):
        return [Piece(line + b"\n", Role.WHOLE, 1) for line in data[:-1].split(b"\n")]
    return [Piece(data, Role.WHOLE, 1)] if data else []
