"""Parsing a table once, however many series are taken from it."""

import copy
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cellprice.measurements.files.source import Source
from cellprice.measurements.tables.table import DataTable

_MOST_KEPT = 4

_kept: ContextVar[dict[bytes, DataTable] | None] = ContextVar("kept", default=None)


@contextmanager
def tables_reused() -> Iterator[None]:
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def parsed_once(source: Source, parse: Callable[[], DataTable]) -> DataTable:
    """Within ``tables_reused``, a text that was parsed lately gives a copy of that table."""
    if (kept := _kept.get()) is None:
        return parse()
    digest = hashlib.sha256()
    for piece in source.pieces():
        digest.update(piece.encode(errors="surrogatepass"))
    if (key := digest.digest()) not in kept:
        if len(kept) == _MOST_KEPT:
            del kept[next(iter(kept))]
        kept[key] = parse()
    return copy.deepcopy(kept[key])
