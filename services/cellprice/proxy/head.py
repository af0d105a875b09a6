"""Reading the head of an HTTP/1 message, as far as framing needs."""

import re
from dataclasses import dataclass

from cellprice.proxy.piece import Request
from cellprice.service.access import STREAM_PREFIX

_REQUEST_LINE = re.compile(rb"([A-Z-]{1,24}) (\S+) HTTP/1\.[01]\r?\n")
_REQUEST_LINE_START = re.compile(rb"[A-Z-]{1,24}( [^\r\n]*\r?)?")
_STATUS_LINE = re.compile(rb"HTTP/1\.[01] (\d{3})( [^\r\n]*)?\r?\n")
_LENGTH = re.compile(rb"\d{1,18}")
_LINES_TYPE = b"application/x-ndjson"
_OWN_DOWN_STREAM = f"{STREAM_PREFIX}down".encode()


class NotHttpError(Exception):
    """The traffic is not HTTP/1, or is no longer."""


@dataclass(frozen=True)
class Head:
    length: int | None
    """Of the body. None if it is chunked, or lasts until the connection closes."""
    chunked: bool = False
    lines: bool = False
    """The body is a stream of lines."""
    opens_stream: bool = False
    """It is a stream's request or the answer to one."""
    interim: bool = False
    """A 1xx response, or the start of a tunnel."""
    expects: bool = False
    """The sender waits for an answer before it sends the body."""
    request: Request | None = None


def check_first_line(text: bytes | bytearray, *, response: bool) -> None:
    """Raise unless ``text`` is a message's first line, or may yet become one."""
    if text.endswith(b"\n"):
        fits = bool((_STATUS_LINE if response else _REQUEST_LINE).fullmatch(text))
    elif response:
        fits = b"HTTP/1.".startswith(text[:7])
    else:
        fits = bool(_REQUEST_LINE_START.fullmatch(text))
    if not fits:
        raise NotHttpError


def request_head(first_line: bytes, fields: dict[bytes, bytes]) -> Head:
    method, target, _ = first_line.split(b" ")
    length, chunked, lines = _body(fields)
    opens_stream = lines or target.partition(b"?")[0] == _OWN_DOWN_STREAM
    return Head(
        None if chunked else length or 0,
        chunked,
        lines,
        opens_stream,
        expects=b"expect" in fields,
        request=Request(method, opens_stream),
    )


def is_interim(first_line: bytes) -> bool:
    """Whether another response to the same request follows this one."""
    return first_line[9:10] == b"1" and first_line[9:12] != b"101"


def response_head(first_line: bytes, fields: dict[bytes, bytes], request: Request | None) -> Head:
    status = int(first_line[9:12])
    method, opens_stream = (request.method, request.opens_stream) if request else (b"GET", False)
    if is_interim(first_line):
        return Head(0, interim=True)
    if status == 101 or (method == b"CONNECT" and status // 100 == 2):
        return Head(None, interim=True)
    if method == b"HEAD" or status in (204, 304):
        return Head(0, opens_stream=opens_stream)
    length, chunked, lines = _body(fields)
    return Head(length, chunked, lines, opens_stream or lines)


def _body(fields: dict[bytes, bytes]) -> tuple[int | None, bool, bool]:
    """The body's declared length, whether it is chunked, and whether it is a stream of lines."""
    if coding := fields.get(b"transfer-encoding"):
        if not coding.endswith(b"chunked"):
            raise NotHttpError
        plain = coding == b"chunked" and b"content-encoding" not in fields
        return None, True, plain and fields.get(b"content-type", b"").startswith(_LINES_TYPE)
    length = fields.get(b"content-length")
    if length is not None and not _LENGTH.fullmatch(length):
        raise NotHttpError
    return None if length is None else int(length), False, False
