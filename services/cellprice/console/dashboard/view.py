"""All that the page shows of a run. Its size and cost do not grow with the run's length."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cellprice.analysis import links, resources
from cellprice.analysis.pricing import evaluate
from cellprice.analysis.steady import steady
from cellprice.analysis.verdict import verdict
from cellprice.record.reader import Record
from cellprice.record.series import mean, number
from cellprice.report import charts, style, tiles
from cellprice.report.overlay import overlay_charts
from cellprice.scenario.plan import MACRO

_POINTS = 400
_FEWEST_POINTS = 120
_VALUES = 40_000
"""A large network gets fewer points, to about this many values a field."""
_NOW_S = 2.0
"""The tiles are means over this long."""


def make_view(
    folder: Path, overlay: Path | None, window_s: float | None, *, present: bool
) -> dict[str, Any]:
    with Record(folder) as record:
        plan, end_s = record.plan, record.length_s
        start_s = max(end_s - (window_s or math.inf), record.kept_from_s)
        points = max(min(_POINTS, _VALUES // len(plan.links)), _FEWEST_POINTS)
        if overlay is None:
            figures = _charts(record, start_s, points)
        else:
            with Record(overlay) as other:
                end_s = end_s if window_s else max(end_s, other.length_s)
                runs = [(_label(each), each) for each in (record, other)]
                figures = overlay_charts(runs, start_s, end_s, points)
        charts.mark_faults(figures, record, start_s, end_s)
        return {
            "id": folder.name,
            "present": present,
            "name": plan.name,
            "kind": plan.kind,
            "method": plan.method,
            "length_s": record.length_s,
            "verdict": asdict(verdict(record, live=present and not record.ended)),
            "figures": figures,
            **_now(record),
        }


def _label(record: Record) -> str:
    return f"{record.plan.method} ({record.path.parent.name})"


def _charts(record: Record, start_s: float, points: int) -> list[style.Figure]:
    samples = record.read(record.grid(start_s, record.length_s, points))
    backhaul = charts.backhaul_charts(record, samples)
    if record.plan.kind == "agents":
        return [*charts.agent_charts(samples), *backhaul]
    outcome = evaluate(record, samples.times_s, samples)
    revenue, interference, *controls = charts.pricing_charts(outcome, samples)
    return [revenue, interference, *backhaul, *controls]


def _now(record: Record) -> dict[str, Any]:
    """The network's graph, the tiles and the margins, at the record's end."""
    plan, end_s = record.plan, record.length_s
    samples = record.read(record.grid(end_s - _NOW_S, end_s, 40))
    trips = [number(each) for each in mean(links.round_trips_ms(plan, samples)[-10:])]
    lost_links, lost = links.out_of_touch(record)
    headline = tiles.backhaul_tiles(trips, resources.late_share_within(samples))
    margins: list[dict[str, Any]] = []
    left: list[str] = []
    if plan.kind == "pricing":
        outcome = evaluate(record, samples.times_s, samples)
        figures, network = steady(outcome), outcome.network
        ratios = dict(zip(network.users, map(number, figures.interference_ratio), strict=True))
        headline[:0] = tiles.pricing_tiles(
            number(figures.revenue_ratio), outcome.best.revenue, ratios
        )
        margins = [
            {"user": user, "margin_db": round(10 * math.log10(margin), 2)}
            for user, margin in zip(network.users, network.margin, strict=True)
        ]
        left = [cell for cell, on in zip(network.cells, network.active, strict=True) if not on]
    graph = {
        "hub": MACRO if plan.kind == "pricing" else None,
        "members": list(plan.hosts()),
        "links": [
            link.model_dump() | {"round_trip_ms": trip, "lost": link.name in lost_links}
            for link, trip in zip(plan.links, trips, strict=True)
        ],
        "lost": lost,
        "left": left,
    }
    return {"network": graph, "tiles": [asdict(tile) for tile in headline], "margins": margins}
