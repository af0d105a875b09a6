"""A run's CSV files, and the quoting that every CSV file shares."""

import functools
from collections.abc import Iterator
from pathlib import Path

from cellprice.analysis.tables import Columns, pieces, readers

_EXPORTED = ("prices", "interference")


def csv_text(text: str) -> str:
    """One field. A leading apostrophe keeps a spreadsheet from taking a name for a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',;"\r\n') else text


def exported(kind: str) -> list[str]:
    """The tables that such a run writes, each as NAME.csv."""
    return [name for name in _EXPORTED if name in readers(kind)]


def csv_pieces(folder: Path, name: str) -> Iterator[str]:
    return (_lines(table, header=not at) for at, table in enumerate(pieces(folder, name)))


def _lines(table: Columns, *, header: bool) -> str:
    quoted = functools.cache(csv_text)
    fields = [
        map(
            "{:.2f}".format if key == "time_s" else quoted if values.dtype == object else repr,
            values.tolist(),
        )
        for key, values in table.items()
    ]
    rows = [*[table] * header, *zip(*fields, strict=True)]
    return "".join(",".join(row) + "\n" for row in rows)
