"""report.html."""

import time
from typing import Any

from cellprice.record.reader import Record, StoredNote
from cellprice.record.series import Samples
from cellprice.report import charts, tiles
from cellprice.report.display import display_of
from cellprice.report.layout import Banner, Section, Table, render_page
from cellprice.report.phases import MOST_ROWS, asked_and_added, phase_table
from cellprice.words import listed, time_label

_POINTS = 1200
_PHASES = (
    "The run is cut at each fault and event. A phase's figures cover all of it, for its worst user "
    "or constraint, and its state is that of its second half. Recovery counts from its start."
)


def render_report(record: Record, summary: dict[str, Any]) -> str:
    plan = record.plan
    samples = record.read(record.grid(0.0, record.length_s, _POINTS))
    phases = summary["phases"]
    sections = display_of(record).sections(summary, samples)
    sections.append(_backhaul(record, summary, samples))
    if len(phases) > MOST_ROWS:
        sections.append(Section("Every phase", table=phase_table(phases, len(phases))))
    sections += [*_history(record), *([] if record.simulated else [_machine(summary)])]
    figures = [chart for section in sections for chart in section.figures]
    charts.mark_faults(figures, record, record.kept_from_s, record.length_s)
    started = time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(record.started_at))
    where = "simulated" if record.simulated else "on a real network"
    return render_page(
        f"{plan.name}: {plan.method}" + time_label(summary),
        sections,
        subtitle=(
            f"{record.length_s:.4g} s {where}, {started}. Seed {plan.seed}, "
            f"{plan.slot_s * 1e3:g} ms slots, a report every {plan.report_every_s * 1e3:g} ms."
        ),
        banner=Banner(**summary["verdict"]),
        lead=Section("Phase by phase", _PHASES, table=phase_table(phases)) if phases else None,
        tiles=tiles.tiles(summary["judged"]),
        tiles_caption=tiles.tiles_caption(summary["judged"]),
    )


def _backhaul(record: Record, summary: dict[str, Any], samples: Samples) -> Section:
    columns = ["Link", "Asked, mean (ms)", "Round trip, median (ms)", "95% (ms)"]
    rows = [
        [
            name,
            link["asked_round_trip_ms"],
            *(link["round_trip_ms"][key] for key in ("p50", "p95")),
            *(link["staleness_slots"][key] for key in ("p50", "max")),
        ]
        for name, link in summary["links"].items()
    ]
    table = Table([*columns, "Staleness, median (slots)", "Most (slots)"], rows)
    return Section("The backhaul", figures=charts.backhaul_charts(record, samples), table=table)


def _history(record: Record) -> list[Section]:
    rows: list[tuple[float, float | None, str, str]] = [
        (fault["start_s"], fault["end_s"], fault["description"], fault["command"])
        for fault in record.faults()
    ]
    rows += [(event.at, None, event.describe(), "") for event in record.events()]
    alike: dict[tuple[int, str, str], list[StoredNote]] = {}
    for note in record.notes():
        if note.kind != "started":
            alike.setdefault((round(note.time_s), note.station, note.kind), []).append(note)
    for first, *more in alike.values():
        others = f"; likewise {listed(note.subject for note in more)}" if more else ""
        rows.append((first.time_s, None, f"{first.station}: {first.text}{others}", ""))
    rows.sort(key=lambda row: row[0])
    table = Table(["From (s)", "To (s)", "What", "Command"], rows)
    return [Section("Faults and events", table=table)] if rows else []


def _machine(summary: dict[str, Any]) -> Section:
    rows = [
        [name, each["cores"], each["rss_mb"], each["restarts"], len(each["gaps_s"])]
        for name, each in summary["stations"].items()
    ]
    return Section(
        "The machine",
        f"The round trip asked for and the delay that the machine added were "
        f"{asked_and_added(summary)}, as means over the run. {summary['late_slots_share']:.2%} of "
        "slots ran more than one report interval after they were due.",
        table=Table(["Process", "Cores", "Peak memory (MB)", "Restarts", "Gaps"], rows),
    )
