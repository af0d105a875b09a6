"""Text files as people save them."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from cellprice.errors import InputError, at

MAX_BYTES = 32 * 2**20
CHUNK_BYTES = 2**20

_MARKED = {  # UTF-32 first: its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = {
    b"PK\x03\x04": "a workbook or a zip archive; unpack it",
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it with gunzip",
    b"BZh91AY": "compressed with bzip2; unpack it",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"Rar!\x1a": "a RAR archive; unpack it",
    b"PAR1\x15": "a Parquet file; save it as CSV",
    b"MATLAB 5.0": "a MATLAB file; save it as CSV",
    b"\0\0'\n": "a shapefile; export it as GeoJSON or CSV, in degrees (WGS 84)",
    b"SQLite format": "an SQLite database or a GeoPackage; export a table as CSV",
    **dict.fromkeys(
        (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n"),
        "a packet capture; export its times and delays as a table",
    ),
}
_TAR_MARK = slice(257, 262)
_PADDING = "\0\x1a"
"""Left at the end by a logger that lost power, and by DOS tools."""


class EncodingError(InputError):
    """The bytes are not valid in the encoding that the file seems to have."""


def open_file(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(str(error.strerror)) from None
    except ValueError:
        raise InputError("not a file's name") from None


def read_text(path: Path) -> str:
    """A small file's text with plain newlines, from UTF-8, UTF-16 or UTF-32."""
    with at(path if str(path).isprintable() else repr(str(path))):
        with open_file(path) as stream:
            data = stream.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MB")
        return "".join(decode(io.BytesIO(data), encoding_of(data)))


def encoding_of(start: bytes) -> str:
    """From a file's first bytes. Raises InputError for the binary formats that are known."""
    for magic, cause in _BINARY.items():
        if start.startswith(magic):
            raise InputError(cause)
    if start[_TAR_MARK] == b"ustar" and b"\0" in start[: _TAR_MARK.start]:
        raise InputError("a tar archive; unpack it")
    for mark, encoding in _MARKED.items():
        if start.startswith(mark):
            return encoding
    start = start[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) == start.count(0) > len(start) / 4:  # UTF-16 without a mark
            return encoding
    return "utf-8"


def decode(stream: IO[bytes], encoding: str) -> Iterator[str]:
    """The text in pieces, with plain newlines."""
    decoder = codecs.getincrementaldecoder(encoding)()
    line, padding, held, ended = 1, 0, "", False
    while not ended:
        data = stream.read(CHUNK_BYTES)
        ended = not data
        if encoding == "latin-1":
            data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = held + decoder.decode(data, ended)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].decode(encoding, "replace").count("\n")
            raise EncodingError(
                f"line {line}: not valid {encoding.upper()}; save the file as UTF-8"
            ) from None
        body = text.rstrip(_PADDING)
        padding += len(text) - len(body)
        if "\0" in body or padding > MAX_BYTES:
            raise InputError("not a text file; save it as UTF-8")
        if not ended:  # the next piece may begin with the rest of a line's end
            body = body.removesuffix("\r").removesuffix("\r")
        held, body = text[len(body) :][: len("\r\r\0")], body.replace("\ufeff", "")
        if "\r" in body:
            body = body.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        line += body.count("\n")
        yield body
