"""The texts in a file: itself, a zip archive's members or a workbook's sheets."""

import copy
import gzip
import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, TypeVar, cast

from cellprice.errors import InputError, at
from cellprice.measurements.files.source import MAX_BYTES, Source, check_size, damage_reported
from cellprice.measurements.files.workbook import is_workbook, sheets
from cellprice.measurements.selection import Selection, shown
from cellprice.measurements.text import open_file

Result = TypeVar("Result")
Opener = Callable[[], IO[bytes]]
Reader = Callable[[Source, Selection], Result]

_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_JUNK = re.compile(
    r"(^|/)(__MACOSX/|\.[^/.]|~\$|Thumbs\.db$|desktop\.ini$)|/$|\.(png|jpe?g|gif|svg|xsl)$", re.I
)
_MOST_TRIED = 20
_MOST_NESTED = 2
"""Enough for a workbook or a gzip file in a zip archive."""
_MOST_PACKED_BYTES = 64 * 2**20
"""Of an archive inside another, which is held in memory."""


def read_file(
    path: Path, read: Reader[Result], max_lines: int, select: str | None = None
) -> tuple[Result, list[str]]:
    """What ``read`` makes of the file, and notes on which part of it that was."""

    def read_text(opener: Opener, selection: Selection) -> Result:
        result = read(Source(opener, max_lines), selection)
        selection.check_used()
        return result

    with at(path if str(path).isprintable() else repr(str(path))):
        opener: Opener = partial(open_file, path)
        with opener() as stream:
            if path.is_file():
                check_size(path.stat().st_size)
            else:  # a pipe can be read only once
                opener = partial(io.BytesIO, stream.read(MAX_BYTES + 1))
        return _unpack(opener, read_text, Selection(select), 0)


def _unpack(
    opener: Opener, read: Callable[[Opener, Selection], Result], selection: Selection, depth: int
) -> tuple[Result, list[str]]:
    with damage_reported(), opener() as stream:
        start = stream.read(4)
    if not start.startswith((_GZIP, *_ZIP)) or depth >= _MOST_NESTED:
        return read(opener, selection), []
    with damage_reported(), _in_memory(opener) if depth else opener() as packed:
        if start.startswith(_GZIP):
            return _unpack(partial(_gunzip, packed), read, selection, depth + 1)
        archive = zipfile.ZipFile(packed)
        if is_workbook(archive):
            with sheets(archive, packed) as found:
                return _read_one("sheet", found, lambda *part: (read(*part), []), selection)
        members = _members(archive)
        return _read_one("file", members, lambda o, s: _unpack(o, read, s, depth + 1), selection)


def _in_memory(opener: Opener) -> IO[bytes]:
    with opener() as stream:
        data = stream.read(_MOST_PACKED_BYTES + 1)
    if len(data) > _MOST_PACKED_BYTES:
        raise InputError("a large archive inside another; unpack it")
    return io.BytesIO(data)


def _gunzip(packed: IO[bytes]) -> IO[bytes]:
    packed.seek(0)
    return cast("IO[bytes]", gzip.GzipFile(fileobj=packed))


def _members(archive: zipfile.ZipFile) -> dict[str, Opener]:
    if "mimetype" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
        raise InputError("an OpenDocument file or a binary workbook; save it as .xlsx or CSV")
    members = [each for each in archive.infolist() if not _JUNK.search(each.filename)]
    check_size(sum(each.file_size for each in members))
    if any(each.flag_bits & 1 for each in members):
        raise InputError("the archive is encrypted; unpack it")
    # The library unpacks other methods without a bound on memory.
    if {each.compress_type for each in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError("the archive is not packed with deflate; unpack it")
    return {each.filename: partial(archive.open, each) for each in members}


def _read_one(
    key: str,
    parts: dict[str, Opener],
    read: Callable[[Opener, Selection], tuple[Result, list[str]]],
    selection: Selection,
) -> tuple[Result, list[str]]:
    """The part that is selected or else the only one that can be read."""
    if not parts:
        raise InputError(f"it holds no {key}")
    chosen = selection.take(key, parts)
    names = [chosen] if chosen else list(parts)
    if len(names) > _MOST_TRIED:
        raise selection.refusal(f"it holds {len(parts)} {key}s", key, parts)
    results, problems = {}, []
    for name in names:
        try:
            with at(f"{key} {shown([name])}"):
                results[name] = read(parts[name], copy.deepcopy(selection))
        except InputError as error:
            problems.append(str(error))
        if len(results) > 1:
            raise selection.refusal(f"it holds {len(parts)} {key}s", key, parts)
    if not results:
        raise InputError("\n  ".join(problems))
    name, (result, notes) = results.popitem()
    if len(parts) > 1:
        notes = [f"{key} {shown([name])} is read, of {shown(parts)}", *notes]
    return result, [*notes, *(f"not read: {problem}" for problem in problems)]
