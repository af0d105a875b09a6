"""Running methods over the conditions, and the table, plot and files that result."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellprice.analysis.worst import worst_outage
from cellprice.errors import InputError
from cellprice.experiments.estimates import estimate
from cellprice.experiments.score.conditions import DURATION, VERSIONS
from cellprice.experiments.simulation.trials import SimulatedTrials
from cellprice.experiments.study import Study
from cellprice.experiments.sweep import Point, run_points, time_label_of
from cellprice.experiments.sweep_files import point_columns, run_columns, write_csv
from cellprice.experiments.trials import NetworkTrials, experiment_folder, experiment_in, resumable
from cellprice.files import write_whole
from cellprice.plugins import split_reference
from cellprice.report import style
from cellprice.report.layout import Section, Table, render_page
from cellprice.scenario.overrides import parse_setting
from cellprice.words import shown

_TEXT = (
    "Each entry is revenue within the margins / mean interference / outage, over all seeds. The "
    "first two are realised in each run's second half. Interference is the worst user's, over its "
    "margin. Revenue is over the optimum, which is the clairvoyant one where gains move. What was "
    "earned above the margin does not count: revenue is divided by interference where that is "
    "over 1, and is at most 1. Outage is the worst user's share of 1,000-slot windows above 1.25 "
    "of its margin, over the whole run. Delays are each way."
)


class _Entry(NamedTuple):
    revenue: float
    interference: float
    outage: float


def score(
    methods: Sequence[str],
    overrides: Sequence[str],
    *,
    version: int | None,
    seeds: int,
    network: bool,
    out: Path | None,
    jobs: int | None,
    tell: Callable[[str], None],
) -> tuple[Table, Path]:
    """The table and the report's path. The version is by default that of ``out``, or the newest."""
    begun = {str(each): each for each in VERSIONS}.get(str(experiment_in(out).get("version")))
    version = version or begun or max(VERSIONS)
    for key, _ in map(parse_setting, overrides):
        if not key.startswith("control.") and key not in ("hosts", "slower"):
            raise InputError(f"--set {key}: the conditions are fixed; only control keys may change")
    methods = list(dict.fromkeys(methods))
    studies = (
        (
            each.name,
            Study(each.scenario, [*each.changes.items(), *overrides], DURATION, seeds, True),
        )
        for each in VERSIONS[version]
    )
    planned = [(name, study.plans(method)) for name, study in studies for method in methods]
    how = "on the network" if network else "simulated"
    folder = experiment_folder(out, {"command": "score", "version": str(version), "runs": how})
    tell(f"Score version {version}, {how}: {len(planned) * seeds} runs of {DURATION}, in {folder}")
    with resumable(folder):
        trials = (NetworkTrials if network else SimulatedTrials)(folder, tell, jobs)
        points = run_points(trials, planned)
    how += time_label_of(points) * network
    short = [split_reference(method)[1] for method in methods]
    names = short if len(set(short)) == len(short) else methods
    by_method = {name: points[at :: len(methods)] for at, name in enumerate(names)}
    table = _table(by_method, f"Score version {version}, {how}, {seeds} seeds. {_TEXT}")
    write_csv(folder / "points.csv", point_columns(points))
    write_csv(folder / "runs.csv", run_columns(folder, points))
    section = Section(f"Revenue against outage, {how}", "", [_chart(by_method)], table)
    write_whole(folder / "report.html", [render_page(f"Score: {', '.join(names)}", [section])])
    return table, folder / "report.html"


def _table(by_method: dict[str, list[Point]], footnote: str) -> Table:
    first = next(iter(by_method.values()))
    figures = np.array([list(map(_entry, points)) for points in by_method.values()])
    chance = [
        estimate(worst_outage(trial.summary, "chance_share") for trial in point.trials).mean
        for point in first
    ]

    def row(name: str, entries: np.ndarray, by_chance: float) -> list[str]:
        texts = (" / ".join(map(shown, each, (".2f", ".2f", ".1%"))) for each in entries)
        return [name, *texts, f"{by_chance:.1%}"]

    rows = [row(point.value, figures[:, at], chance[at]) for at, point in enumerate(first)]
    rows.append(row("mean", figures.mean(axis=1), float(np.mean(chance))))
    columns = ["Condition", *by_method, "Outage by chance"]
    return Table(columns, rows, footnote=footnote, text_columns=1)


def _chart(by_method: dict[str, list[Point]]) -> style.Figure:
    traces = []
    for index, (name, points) in enumerate(by_method.items()):
        revenue, _, outage = np.transpose(list(map(_entry, points)))
        labels = [point.value for point in points]
        symbol = index + index // len(style.COLOURS)  # so that no two methods look the same
        traces.append(
            style.points(name, 100 * outage, revenue, labels, style.colour(index), symbol=symbol)
        )
    across = [0, max(x or 0 for trace in traces for x in trace["x"]) or 1]
    return style.figure(
        "One point a condition",
        [*traces, style.reference("optimum", across, 1.0)],
        "Outage (% of windows)",
        "Revenue within the margins / optimum",
        caption="The best place is on the dashed line, at the far left.",
    )


def _entry(point: Point) -> _Entry:
    """Revenue grows no faster than interference, so breaking a margin never raises an entry.
    Each user's interference is averaged before the worst is taken, which leaves less to chance."""
    halves = (trial.summary["realised"]["second_half"] for trial in point.trials)
    loads = np.array([list(half["interference_ratio"].values()) for half in halves], dtype=float)
    worst = loads.mean(axis=0).max()
    revenue = point.estimate("realised_revenue_ratio").mean / np.maximum(worst, 1.0)
    return _Entry(np.minimum(revenue, 1.0), worst, point.estimate("outage_share").mean)
