"""Running methods over the conditions, and the table, plot and files that result."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from cellprice.analysis.worst import worst_outage
from cellprice.errors import InputError
from cellprice.experiments.estimates import estimate
from cellprice.experiments.score.conditions import CONDITIONS, DURATION, SCENARIO, VERSION
from cellprice.experiments.simulation.trials import SimulatedTrials
from cellprice.experiments.study import Study
from cellprice.experiments.sweep import Point, run_points, time_label_of
from cellprice.experiments.sweep_files import point_columns, run_columns, write_csv
from cellprice.experiments.trials import NetworkTrials, experiment_folder, resumable
from cellprice.files import write_whole
from cellprice.plugins import split_reference
from cellprice.report import style
from cellprice.report.layout import Section, Table, render_page
from cellprice.scenario.overrides import parse_setting
from cellprice.words import shown

_REVENUE, _OUTAGE = "realised_revenue_ratio", "outage_share"
_TEXT = (
    "Each entry is revenue over the optimum / outage, as a mean over seeds. Revenue is realised in "
    "each run's second half, and where gains move the optimum is the clairvoyant one. Outage is "
    "the worst user's share of 1,000-slot windows above 1.25 of its margin, over the whole run. "
    "Delays are each way. Revenue above 1 comes from breaking margins, and counts as 1 in the "
    "mean."
)


def score(
    methods: Sequence[str],
    overrides: Sequence[str],
    *,
    seeds: int,
    network: bool,
    out: Path | None,
    jobs: int | None,
    tell: Callable[[str], None],
) -> tuple[Table, Path]:
    """The table and the report's path."""
    for key, _ in map(parse_setting, overrides):
        if not key.startswith("control.") and key not in ("hosts", "slower"):
            raise InputError(f"--set {key}: the conditions are fixed; only control keys may change")
    methods = list(dict.fromkeys(methods))
    studies = (
        (each.name, Study(SCENARIO, [*each.changes.items(), *overrides], DURATION, seeds, True))
        for each in CONDITIONS
    )
    planned = [(name, study.plans(method)) for name, study in studies for method in methods]
    how = "on the network" if network else "simulated"
    folder = experiment_folder(out, {"command": "score", "version": str(VERSION), "runs": how})
    tell(f"Score version {VERSION}, {how}: {len(planned) * seeds} runs of {DURATION}, in {folder}")
    with resumable(folder):
        trials = (NetworkTrials if network else SimulatedTrials)(folder, tell, jobs)
        points = run_points(trials, planned)
    how += time_label_of(points) * network
    short = [split_reference(method)[1] for method in methods]
    names = short if len(set(short)) == len(short) else methods
    by_method = {name: points[at :: len(methods)] for at, name in enumerate(names)}
    table = _table(by_method, f"Score version {VERSION}, {how}, {seeds} seeds. {_TEXT}")
    write_csv(folder / "points.csv", point_columns(points))
    write_csv(folder / "runs.csv", run_columns(folder, points))
    section = Section(f"Revenue against outage, {how}", "", [_chart(by_method)], table)
    write_whole(folder / "report.html", [render_page(f"Score: {', '.join(names)}", [section])])
    return table, folder / "report.html"


def _table(by_method: dict[str, list[Point]], footnote: str) -> Table:
    figures = np.array([_figures(points) for points in by_method.values()])
    chance = [
        estimate(worst_outage(trial.summary, "chance_share") for trial in point.trials).mean
        for point in next(iter(by_method.values()))
    ]

    def row(name: str, pairs: np.ndarray, by_chance: float) -> list[str]:
        entries = (f"{shown(revenue, '.2f')} / {shown(outage, '.1%')}" for revenue, outage in pairs)
        return [name, *entries, f"{by_chance:.1%}"]

    rows = [row(each.name, figures[:, at], chance[at]) for at, each in enumerate(CONDITIONS)]
    # Revenue from breaking one margin must not make up for a loss elsewhere. No outage is over 1.
    rows.append(row("mean", np.minimum(figures, 1.0).mean(axis=1), float(np.mean(chance))))
    columns = ["Condition", *by_method, "Outage by chance"]
    return Table(columns, rows, footnote=footnote, text_columns=1)


def _chart(by_method: dict[str, list[Point]]) -> style.Figure:
    labels = [each.name for each in CONDITIONS]
    traces = []
    for index, (name, points) in enumerate(by_method.items()):
        revenue, outage = np.transpose(_figures(points))
        traces.append(
            style.points(name, 100 * outage, revenue, labels, style.colour(index), symbol=index)
        )
    across = [0, max(x or 0 for trace in traces for x in trace["x"]) or 1]
    return style.figure(
        "One point a condition",
        [*traces, style.reference("optimum", across, 1.0)],
        "Outage (% of windows)",
        "Revenue / optimum",
        caption="The best place is on the dashed line, at the far left.",
    )


def _figures(points: Sequence[Point]) -> list[list[float]]:
    return [[point.estimate(name).mean for name in (_REVENUE, _OUTAGE)] for point in points]
