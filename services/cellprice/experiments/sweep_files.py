"""What a sweep or a search leaves: runs.csv, points.csv and report.html."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cellprice.analysis.exports import csv_text
from cellprice.experiments.measures import MEASURES
from cellprice.experiments.study import DELAY
from cellprice.experiments.sweep import Point
from cellprice.files import write_whole
from cellprice.report import style
from cellprice.report.layout import Banner, Section, Table, render_page
from cellprice.units import parse_duration

_CHARTED = {
    "revenue_ratio": ("Prices that break a margin can earn more than the optimum.", "optimum"),
    "interference_ratio": ("Each run's worst user.", "margin"),
    "rms_error": ("Of expected interference, as a share of the margin.", None),
    "settled_s": ("Until within 10% of the limits for good, for the runs that get there.", None),
}


def points_table(key: str | None, points: Sequence[Point]) -> Table:
    rows = [
        [
            point.value,
            point.method,
            *(point.estimate(name).text(measure.style) for name, measure in MEASURES.items()),
            point.verdicts,
        ]
        for point in points
    ]
    columns = [key or "", "Method", *(measure.title for measure in MEASURES.values()), "Verdicts"]
    first = 0 if key else 1
    return Table(columns[first:], [row[first:] for row in rows])


def write_sweep(
    folder: Path, key: str | None, points: Sequence[Point], banner: Banner | None = None
) -> None:
    _write_csv(
        folder / "runs.csv",
        ["value", "method", "seed", *MEASURES, "verdict", "folder"],
        (
            [
                *(point.value, point.method, trial.summary["seed"]),
                *(measure.of(trial.summary) for measure in MEASURES.values()),
                *(trial.summary["verdict"]["state"], trial.folder.relative_to(folder).as_posix()),
            ]
            for point in points
            for trial in point.trials
        ),
    )
    parts = [(name, part) for name in MEASURES for part in ("mean", "ci95")]
    _write_csv(
        folder / "points.csv",
        ["value", "method", "runs", *(f"{name}_{part}" for name, part in parts)],
        (
            [p.value, p.method, len(p.trials), *(getattr(p.estimate(n), part) for n, part in parts)]
            for p in points
        ),
    )
    first = points[0].trials[0].summary
    late = sum(trial.late for point in points for trial in point.trials)
    text = (
        "Every point is a mean over seeds of networked runs, with its 95% confidence interval. "
        "Figures are expected values over each run's second half."
    )
    if late:
        text += f"\n\nThe machine could not keep up in {late} runs, even one at a time."
    charts = [sweep_chart(key, points, measure) for measure in _CHARTED]
    page = render_page(
        f"{first['name']}: {f'against {key}' if key else 'methods compared'}",
        [Section("Results", text, charts, points_table(key, points))],
        subtitle=f"{sum(len(point.trials) for point in points)} runs on a real network.",
        banner=banner,
    )
    write_whole(folder / "report.html", [page])


def sweep_chart(key: str | None, points: Sequence[Point], measure: str) -> style.Figure:
    """Values that are numbers or durations go on a true axis, and others side by side."""
    caption, target = _CHARTED[measure]
    values = list(dict.fromkeys(point.value for point in points))
    positions, unit = _positions(values)
    place: dict[str, Any] = dict(zip(values, positions or values, strict=True))
    traces = []
    for index, method in enumerate(dict.fromkeys(point.method for point in points)):
        own = [point for point in points if point.method == method]
        if positions:
            own.sort(key=lambda point: place[point.value])
        figures = [point.estimate(measure) for point in own]
        trace = style.line(
            method,
            [place[point.value] if key else method for point in own],
            [each.mean for each in figures],
            style.colour(index),
            markers=True,
            error=[each.ci95 for each in figures],
        )
        traces.append(trace if positions else trace | {"mode": "markers"})
    if target:
        across = dict.fromkeys(x for trace in traces for x in trace["x"])
        traces.append(style.reference(target, range(len(across)), 1.0) | {"x": list(across)})
    x_title = "Added delay each way" if key == DELAY else key or "Method"
    title = MEASURES[measure].title
    chart = style.figure(title, traces, x_title + unit, title, caption=caption)
    chart["layout"]["xaxis"]["type"] = "linear" if positions else "category"
    return chart


def _positions(values: Sequence[str]) -> tuple[list[float], str]:
    with contextlib.suppress(ValueError):
        return [float(value) for value in values], ""
    with contextlib.suppress(ValueError):
        return [0.0 if value == "0" else parse_duration(value) * 1e3 for value in values], " (ms)"
    return [], ""


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_whole(path, (",".join(map(_field, row)) + "\n" for row in [header, *rows]))


def _field(value: object) -> str:
    text = "" if value is None or value != value else str(value)
    with contextlib.suppress(ValueError):
        if math.isfinite(float(text)):
            return text
    return csv_text(text)
