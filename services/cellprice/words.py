"""Phrases that messages, verdicts and pages share."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

UNKNOWN = "–"
"""Stands for a figure that is not known."""
MOST_LISTED = 4
_MOST_SUGGESTED = 8


def listed(names: Iterable[str]) -> str:
    """As "a, b, c, d and 7 more", without repeats."""
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - MOST_LISTED} more" if len(unique) > MOST_LISTED else ""
    return ", ".join(unique[:MOST_LISTED]) + more


def shown(value: float | None, style: str, unit: str = "") -> str:
    """A figure in the format ``style``, or a dash for None and NaN."""
    return UNKNOWN if value is None or value != value else f"{value:{style}}{unit}"


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """Why ``name`` is refused, with the nearest of the known ones."""
    names = list(dict.fromkeys(known))
    close = difflib.get_close_matches(name, names, n=1)
    others = f"there are {', '.join(names[:_MOST_SUGGESTED])}"
    return f"unknown {what} {name!r}; {f'did you mean {close[0]!r}?' if close else others}"


def slowed_words(*slowers: float) -> str:
    """As "slowed 4×" or, of several runs, "slowed up to 4×". Empty for real time."""
    most = max(slowers)
    return f"slowed {'up to ' * (min(slowers) < most)}{most:g}×" if most > 1 else ""


def time_label(*summaries: Mapping[str, Any]) -> str:
    """What follows the state of runs that were not in real time, as " (simulated)"."""
    slowed = slowed_words(*(each.get("slower", 1) for each in summaries))
    words = "simulated" if summaries[0]["simulated"] else slowed
    return words and f" ({words})"


def state_words(state: str) -> str:
    return state.replace("_", " ")
