"""A summary and a table as lines for a terminal."""

import textwrap
from collections.abc import Iterator
from typing import Any

from cellprice.analysis.worst import worst_outage
from cellprice.report.layout import Table
from cellprice.report.phases import asked_and_added, phase_table
from cellprice.words import MOST_LISTED, shown, state_words, time_label

_WIDTH = 100


def summary_lines(summary: dict[str, Any]) -> list[str]:
    verdict = summary["verdict"]
    state = state_words(verdict["state"]).upper() + time_label(summary)
    return [
        *([*table_lines(phase_table(summary["phases"])), ""] if summary["phases"] else []),
        *textwrap.wrap(f"{state}. {verdict['headline']}", _WIDTH),
        *(line for note in verdict["notes"] for line in textwrap.wrap(note, _WIDTH)),
        "",
        "Over the whole run:",
        *(f"  {label:25}{text}" for label, text in _whole_run(summary)),
    ]


def table_lines(table: Table) -> list[str]:
    rows = [list(map(str, row)) for row in (table.columns, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return lines + textwrap.wrap(table.footnote, _WIDTH)


def _whole_run(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if outage := summary.get("outage"):
        shares = {user: each["share"] for user, each in outage["users"].items()}
        chance = shown(worst_outage(summary, "chance_share"), ".1%")
        yield "outage", f"{_each(shares, '.1%')}; chance alone gives up to {chance}"
        longest = shown(worst_outage(summary, "longest_s"), "g", " s")
        peak = shown(worst_outage(summary, "peak"), ",.2f")
        yield "worst window / margin", f"{peak}; the longest outage is {longest}"
    if real := summary.get("realised"):
        yield "interference / margin", _each(real["interference_ratio"], ",.3f")
        yield "revenue", f"{shown(real['revenue'], '.5g')}, optimum {real['optimum_revenue']:.5g}"
        if real["fairness"] is not None:
            yield (
                "small cells' rate",
                f"{_each(real['rate'], '.3g')}; fairness {real['fairness']:.2f}",
            )
    if "rms_error" in summary:
        yield "RMS error from truth", f"{_each(summary['rms_error'], '.3f')} (second half)"
    trips = {name: link["round_trip_ms"]["p50"] for name, link in summary["links"].items()}
    yield "median round trip, ms", _each(trips, ".1f")
    if not summary["simulated"]:
        yield "delay asked + machine's", asked_and_added(summary)
        yield "late slots", f"{summary['late_slots_share']:.2%}, on {summary['cores']:.2f} cores"


def _each(values: dict[str, float | None], style: str) -> str:
    known = [value for value in values.values() if value is not None]
    if len(values) <= MOST_LISTED or not known:
        few = list(values.items())[:MOST_LISTED]
        return ", ".join(f"{name} {shown(value, style)}" for name, value in few)
    return f"{min(known):{style}} to {max(known):{style}}, mean {sum(known) / len(known):{style}}"
