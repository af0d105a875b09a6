"""The worst user's figures in a summary. Each is None unless all users' are known."""

from collections.abc import Iterable
from typing import Any


def worst(values: Iterable[float | None]) -> float | None:
    known = list(values)
    return None if None in known else max(filter(None, known), default=0.0)


def worst_outage(summary: dict[str, Any], key: str = "share") -> float | None:
    return worst(each[key] for each in summary["outage"]["users"].values())
