"""The sheets of an Excel workbook, each as text with tabs."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import date, time, timedelta
from functools import cache, partial
from typing import IO, Any
from zipfile import ZipFile

from cellprice.errors import InputError
from cellprice.measurements.measured import MAX_SAMPLES
from cellprice.measurements.tables.rows import MAX_COLUMNS

_MAX_XML_BYTES = 64 * 2**20
"""About a million and a half cells, which take the library some 15 s."""
_MAX_CELLS = 20_000_000
"""With the empty ones, which take no room in the file."""
_TOO_LARGE = "the workbook is too large; save the sheet as CSV"
_BREAKS = str.maketrans('\t\r\n"', "    ")


def is_workbook(archive: ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


@contextmanager
def sheets(archive: ZipFile, stream: IO[bytes]) -> Iterator[dict[str, Callable[[], IO[bytes]]]]:
    """An opener for each sheet that is not hidden. A formula gives its stored value."""
    import openpyxl  # slow to import, and seldom needed

    parts = [each for each in archive.infolist() if not each.filename.startswith("xl/media/")]
    if sum(each.file_size for each in parts) > _MAX_XML_BYTES:
        raise InputError(_TOO_LARGE)
    with _library_errors():
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    text_of = cache(_text)

    def opened(sheet: Any) -> IO[bytes]:
        return io.BytesIO(text_of(sheet))

    with closing(book):
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        yield {sheet.title: partial(opened, sheet) for sheet in visible}


@contextmanager
def _library_errors() -> Iterator[None]:
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged part can raise nearly any kind
            raise InputError(f"not a readable workbook: {str(error)[:200]}") from None


def _text(sheet: Any) -> bytes:
    """A row is a line, so that an error's line is the sheet's row."""
    sheet.reset_dimensions()  # some programs state them wrongly
    lines: list[str] = []
    cells = 0
    with _library_errors():
        for row in sheet.iter_rows(values_only=True):
            cells += len(row)
            if cells > _MAX_CELLS or len(lines) > MAX_SAMPLES:
                raise InputError(_TOO_LARGE)
            lines.append("\t".join(map(_field, row)).rstrip("\t"))
    tabs = max((line.count("\t") for line in lines), default=0)
    if tabs >= MAX_COLUMNS or tabs * len(lines) > _MAX_CELLS:
        raise InputError(_TOO_LARGE)
    return "\n".join(line + "\t" * (tabs - line.count("\t")) for line in lines).encode()


def _field(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else str(value).translate(_BREAKS)
