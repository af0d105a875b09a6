"""Figures from a record. These run in a thread, and import SciPy only when first asked."""

from dataclasses import asdict
from pathlib import Path
from typing import Any


def summary(folder: Path) -> dict[str, Any]:
    from cellprice.analysis.summary import summarize
    from cellprice.record.reader import Record

    with Record(folder) as record:
        return summarize(record)


def verdict(folder: Path, *, live: bool) -> dict[str, Any]:
    from cellprice.analysis import verdict as verdicts
    from cellprice.record.reader import Record

    with Record(folder) as record:
        return asdict(verdicts.verdict(record, live))
