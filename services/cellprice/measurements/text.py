"""Text files as people save them."""

import codecs
from pathlib import Path

from cellprice.errors import InputError

MAX_BYTES = 32 * 2**20

_MARKED = {  # UTF-32 first: its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PACKED = {
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it with gunzip",
}


def read_text(path: Path, *, any_code_page: bool = False) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16 or UTF-32.

    A file does not say which legacy code page it is in. Where only its digits matter,
    ``any_code_page`` reads it as Latin-1, which keeps every byte.
    """
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: not a file's name") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MB")
    for magic, cause in _PACKED.items():
        if data.startswith(magic):
            raise InputError(f"{path}: {cause}")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or not any_code_page:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{path}: line {line}: not valid {encoding.upper()}; save the file as UTF-8"
            ) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    text = text.rstrip("\0\x1a")  # left by a logger that lost power, and by DOS tools
    if "\0" in text:
        raise InputError(f"{path}: not a text file; save it as UTF-8")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKED.items():
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) == start.count(0) > len(start) / 4:  # UTF-16 without a mark
            return encoding
    return "utf-8"
