"""A summary as a few lines for a terminal."""

import textwrap
from typing import Any

_MOST_LISTED = 4
_WIDTH = 100


def summary_lines(summary: dict[str, Any]) -> list[str]:
    verdict, rows = summary["verdict"], []
    if summary["kind"] == "pricing":
        steady, best = summary["steady"], summary["optimum"]
        rows = [
            ("revenue", f"{shown(steady['revenue'], '.5g')}, optimum {best['revenue']:.5g}"),
            ("interference / margin", _each(steady["interference_ratio"], ".3f")),
            ("RMS error / margin", shown(steady["rms_error"], ".3f")),
        ]
    elif "rms_error" in summary:
        rows = [("RMS error from truth", _each(summary["rms_error"], ".3f"))]
    trips = {name: link["round_trip_ms"]["p50"] for name, link in summary["links"].items()}
    rows += [
        ("median round trip, ms", _each(trips, ".1f")),
        ("late slots", f"{summary['late_slots_share']:.2%}, on {summary['cores']:.2f} cores"),
    ]
    state = verdict["state"].replace("_", " ").upper()
    return [
        *textwrap.wrap(f"{state}. {verdict['headline']}", _WIDTH),
        *(f"  {label:23}{text}" for label, text in rows),
        *(line for note in verdict["notes"] for line in textwrap.wrap(note, _WIDTH)),
    ]


def shown(value: float | None, style: str) -> str:
    return "unknown" if value is None else format(value, style)


def _each(values: dict[str, float | None], style: str) -> str:
    known = [value for value in values.values() if value is not None]
    if len(values) <= _MOST_LISTED or not known:
        few = list(values.items())[:_MOST_LISTED]
        return ", ".join(f"{name} {shown(value, style)}" for name, value in few)
    return f"{min(known):{style}} to {max(known):{style}}, mean {sum(known) / len(known):{style}}"
