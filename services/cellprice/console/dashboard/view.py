"""All that the page shows of a run. Its size and cost do not grow with the run's length."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cellprice.analysis import links
from cellprice.analysis.exports import exported
from cellprice.analysis.verdict import assess
from cellprice.record.reader import Record
from cellprice.record.series import mean, number
from cellprice.report import charts, style, tiles
from cellprice.report.display import display_of
from cellprice.report.overlay import overlay_charts
from cellprice.report.phases import phase_table
from cellprice.words import slowed_words

_POINTS = 300
_FEWEST_POINTS = 120
_VALUES = 40_000
"""A large network gets fewer points, to about this many values a field."""
_NOW_S = 0.5
"""The graph's round trips are means over this long."""


def view_charts(folder: Path, overlay: Path | None, window_s: float | None) -> list[style.Figure]:
    with Record(folder) as record:
        end_s = record.length_s
        start_s = max(end_s - (window_s or math.inf), record.kept_from_s)
        points = max(min(_POINTS, _VALUES // len(record.plan.links)), _FEWEST_POINTS)
        if overlay is None:
            figures = _charts(record, start_s, points)
        else:
            with Record(overlay) as other:
                end_s = end_s if window_s else max(end_s, other.length_s)
                runs = [(_label(each), each) for each in (record, other)]
                figures = overlay_charts(runs, start_s, end_s, points)
        charts.mark_faults(figures, record, start_s, end_s)
        return figures


def view_state(folder: Path, *, present: bool) -> dict[str, Any]:
    """All but the charts, which are made more often."""
    with Record(folder) as record:
        plan = record.plan
        assessment = assess(record, live=present and not record.ended)
        return {
            "id": folder.name,
            "present": present,
            "name": plan.name,
            "kind": plan.kind,
            "method": plan.method,
            "length_s": record.length_s,
            "simulated": record.simulated,
            "slower": plan.slower,
            "downloads": exported(plan.kind),
            "verdict": asdict(assessment.verdict),
            "phases": asdict(phase_table(assessment.phases)),
            "tiles": [asdict(tile) for tile in tiles.tiles(assessment.judged)],
            "tiles_caption": tiles.tiles_caption(assessment.judged),
            **_now(record),
        }


def _label(record: Record) -> str:
    how = "simulated" if record.simulated else slowed_words(record.plan.slower)
    return f"{record.plan.method} ({', '.join(filter(None, [record.path.parent.name, how]))})"


def _charts(record: Record, start_s: float, points: int) -> list[style.Figure]:
    samples = record.read(record.grid(start_s, record.length_s, points))
    return display_of(record).charts(samples, charts.backhaul_charts(record, samples))


def _now(record: Record) -> dict[str, Any]:
    """The network's graph and the margins, at the record's end."""
    plan, end_s, display = record.plan, record.length_s, display_of(record)
    samples = record.read(record.grid(end_s - _NOW_S, end_s, 10))
    trips = [number(each) for each in mean(links.round_trips_ms(plan, samples))]
    silence = links.out_of_touch(record, end_s)
    lost_links = set(silence.links)
    graph = {
        "hub": plan.hub,
        "members": list(plan.hosts()),
        "links": [
            link.model_dump() | {"round_trip_ms": trip, "lost": link.name in lost_links}
            for link, trip in zip(plan.links, trips, strict=True)
        ],
        "lost": silence.members,
        "left": display.absent(),
    }
    return {"network": graph, "margins": display.margins()}
