"""What this process keeps of a run, so that watching it costs little however long it is."""

import functools
from collections.abc import Hashable
from typing import Any

from cellprice.record.reader import Record

_MOST_ENTRIES = 50_000


def cache_of(record: Record, name: str) -> dict[Any, Any]:
    """Put in it only what later samples cannot change. Any entry may be gone at the next call."""
    status = record.path.stat()
    version = (status.st_mtime_ns, status.st_size) if record.ended else None
    cache = _caches((record.path.resolve(), record.run, version)).setdefault(name, {})
    if len(cache) > _MOST_ENTRIES:
        cache = _caches((record.path.resolve(), record.run, version))[name] = {}
    return cache


@functools.lru_cache(maxsize=4)
def _caches(_run: Hashable) -> dict[str, dict[Any, Any]]:
    return {}
