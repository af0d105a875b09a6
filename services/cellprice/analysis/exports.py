"""prices.csv, and the quoting that every CSV file shares."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cellprice.record.reader import Record
from cellprice.wire.telemetry import SAMPLE_S

_VALUES_A_PIECE = 100_000


def csv_text(text: str) -> str:
    """One field. A leading apostrophe keeps a spreadsheet from taking a name for a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',;"\r\n') else text


def price_rows(folder: Path) -> Iterator[str]:
    """The file in pieces: a row for each link every 50 ms, and none where the record has a gap.
    The record is opened for each piece, so that a slow download holds nothing up."""
    with Record(folder) as record:
        times_s = record.grid(0.0, record.length_s, round(record.length_s / SAMPLE_S) + 1)
        cells = record.plan.spec["cells"]
    pairs = [(cell["name"], link["user"]) for cell in cells for link in cell["links"]]
    names = ["/".join(pair) for pair in pairs]
    labels = [",".join(map(csv_text, pair)) for pair in pairs]
    yield "time_s,cell,user,price\n"
    for piece in np.array_split(times_s, len(times_s) * len(names) // _VALUES_A_PIECE + 1):
        with Record(folder) as record:
            prices = record.read(piece).of("price", names)
        yield "".join(
            f"{time_s:.2f},{label},{price!r}\n"
            for time_s, row in zip(piece.tolist(), prices.tolist(), strict=True)
            for label, price in zip(labels, row, strict=True)
            if price == price
        )
