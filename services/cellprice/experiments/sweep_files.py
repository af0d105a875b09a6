"""What a sweep or a search leaves: runs.csv, points.csv and report.html."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cellprice.analysis.exports import csv_text
from cellprice.experiments.measures import (
    EXPLANATION,
    FIRST_MEASURES,
    LATER_MEASURES,
    MEASURES,
    SHOWN,
)
from cellprice.experiments.study import DELAY
from cellprice.experiments.sweep import Point, time_label_of
from cellprice.files import write_whole
from cellprice.report import style
from cellprice.report.layout import Banner, Section, Table, render_page
from cellprice.units import parse_duration

_CHARTED = {
    "outage_share": ("The share of windows in outage, for each run's worst user.", None),
    "realised_revenue_ratio": ("Breaking a margin can earn more than the optimum.", "optimum"),
    "realised_interference_ratio": ("Each run's worst user.", "margin"),
    "rms_error": ("Of expected interference, as a share of the margin.", None),
    "settled_s": ("Until within 10% of the limits for good, for the runs that get there.", None),
}


def points_table(key: str | None, points: Sequence[Point]) -> Table:
    rows = [
        [
            point.value,
            point.method,
            *(point.estimate(name).text(measure.style) for name, measure in SHOWN.items()),
            point.verdicts,
        ]
        for point in points
    ]
    columns = [key or "", "Method", *(measure.title for measure in SHOWN.values()), "Verdicts"]
    first = 0 if key else 1
    return Table(columns[first:], [row[first:] for row in rows])


def run_columns(folder: Path, points: Sequence[Point]) -> dict[str, list[Any]]:
    """Those of runs.csv."""
    pairs = [(point, trial) for point in points for trial in point.trials]
    summaries = [trial.summary for _, trial in pairs]
    return {
        "value": [point.value for point, _ in pairs],
        "method": [point.method for point, _ in pairs],
        "seed": [each["seed"] for each in summaries],
        **{name: list(map(measure.of, summaries)) for name, measure in FIRST_MEASURES.items()},
        "verdict": [each["verdict"]["state"] for each in summaries],
        "folder": [trial.folder.relative_to(folder).as_posix() for _, trial in pairs],
        **{name: list(map(measure.of, summaries)) for name, measure in LATER_MEASURES.items()},
        "simulated": [each["simulated"] for each in summaries],
        "slower": [each["slower"] for each in summaries],
    }


def point_columns(points: Sequence[Point]) -> dict[str, list[Any]]:
    """Those of points.csv."""
    return {
        "value": [point.value for point in points],
        "method": [point.method for point in points],
        "runs": [len(point.trials) for point in points],
        **{
            f"{name}_{part}": [getattr(point.estimate(name), part) for point in points]
            for name in MEASURES
            for part in ("mean", "ci95")
        },
        "simulated": [point.simulated for point in points],
        "slower": [point.slower for point in points],
    }


def write_sweep(
    folder: Path,
    key: str | None,
    points: Sequence[Point],
    banner: Banner | None = None,
    more: Sequence[Section] = (),
) -> None:
    write_csv(folder / "runs.csv", run_columns(folder, points))
    write_csv(folder / "points.csv", point_columns(points))
    first, simulated = points[0].trials[0].summary, points[0].simulated
    late = sum(trial.overloaded for point in points for trial in point.trials)
    text = f"Every point is a mean over seeds, with its 95% confidence interval. {EXPLANATION}"
    if late:
        text += f"\n\nThe machine could not keep up in {late} runs: give --slower a larger N."
    charts = [sweep_chart(key, points, measure) for measure in _CHARTED]
    runs = sum(len(point.trials) for point in points)
    page = render_page(
        f"{first['name']}: {f'against {key}' if key else 'methods compared'}",
        [
            Section("Results" + time_label_of(points), text, charts, points_table(key, points)),
            *more,
        ],
        subtitle=f"{runs} simulated runs." if simulated else f"{runs} runs on a real network.",
        banner=banner,
    )
    write_whole(folder / "report.html", [page])


def sweep_chart(key: str | None, points: Sequence[Point], measure: str) -> style.Figure:
    """Values that are numbers or durations go on a true axis, and others side by side."""
    caption, target = _CHARTED[measure]
    values = list(dict.fromkeys(point.value for point in points))
    positions, unit = _positions(values)
    methods = list(dict.fromkeys(point.method for point in points))
    categories = [] if positions else values if key else methods
    place = dict(zip(values, positions or range(len(values)), strict=True))
    traces = []
    for index, method in enumerate(methods):
        own = sorted((p for p in points if p.method == method), key=lambda p: place[p.value])
        figures = [point.estimate(measure) for point in own]
        scale = 100 if MEASURES[measure].style.endswith("%") else 1
        trace = style.line(
            method,
            [place[point.value] if key else index for point in own],
            [scale * each.mean for each in figures],
            style.colour(index),
            width=1.7 if positions else 0,
            markers=True,
            error=[scale * each.ci95 for each in figures],
        )
        traces.append(trace)
    if target:
        across = [min(positions), max(positions)] if positions else [-0.5, len(categories) - 0.5]
        traces.append(style.reference(target, across, 1.0))
    x_title = ("Added delay each way" if key == DELAY else key or "Method") + unit
    title = MEASURES[measure].title
    y_title = title + " (%)" * (scale == 100)
    return style.figure(title, traces, x_title, y_title, caption=caption, categories=categories)


def _positions(values: Sequence[str]) -> tuple[list[float], str]:
    with contextlib.suppress(ValueError):
        return [float(value) for value in values], ""
    with contextlib.suppress(ValueError):
        return [0.0 if value == "0" else parse_duration(value) * 1e3 for value in values], " (ms)"
    return [], ""


def write_csv(path: Path, columns: Mapping[str, Sequence[object]]) -> None:
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    write_whole(path, (",".join(map(_field, row)) + "\n" for row in rows))


def _field(value: object) -> str:
    text = "" if value is None or value != value else str(value)
    with contextlib.suppress(ValueError):
        if math.isfinite(float(text)):
            return text
    return csv_text(text)
