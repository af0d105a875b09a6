"""report.html."""

import time
from typing import Any

from cellprice.analysis.pricing import evaluate
from cellprice.record.reader import Record, StoredNote
from cellprice.record.series import Samples
from cellprice.report import charts, tiles
from cellprice.report.agents import agent_sections
from cellprice.report.layout import Banner, Section, Table, render_page
from cellprice.words import listed

_POINTS = 1500


def render_report(record: Record, summary: dict[str, Any]) -> str:
    plan = record.plan
    samples = record.read(record.grid(0.0, record.length_s, _POINTS))
    trips = (link["round_trip_ms"]["p50"] for link in summary["links"].values())
    headline = tiles.backhaul_tiles(trips, summary["late_slots_share"])
    if plan.kind == "pricing":
        steady, sections = summary["steady"], _pricing_sections(record, summary, samples)
        headline[:0] = tiles.pricing_tiles(
            steady["revenue_ratio"], summary["optimum"]["revenue"], steady["interference_ratio"]
        )
    else:
        sections = agent_sections(summary, samples)
    sections += [_backhaul(record, summary, samples), *_history(record), _machine(summary)]
    in_time = [
        chart
        for section in sections
        for chart in section.figures
        if chart["layout"]["xaxis"]["title"]["text"] == charts.TIME
    ]
    charts.mark_faults(in_time, record, record.kept_from_s, record.length_s)
    started = time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(record.started_at))
    return render_page(
        f"{plan.name}: {plan.method}",
        sections,
        subtitle=(
            f"{record.length_s:.4g} s on a real network, {started}. Seed {plan.seed}, "
            f"{plan.slot_s * 1e3:g} ms slots, a report every {plan.report_every_s * 1e3:g} ms."
        ),
        banner=Banner(**summary["verdict"]),
        tiles=headline,
    )


def _pricing_sections(record: Record, summary: dict[str, Any], samples: Samples) -> list[Section]:
    outcome = evaluate(record, samples.times_s, samples)
    steady, best = summary["steady"], summary["optimum"]
    columns = {
        "Interference / margin": steady["interference_ratio"],
        "SINR (dB)": steady["sinr_db"],
        "At the optimum (dB)": best["sinr_db"],
        "Multiplier": steady["multipliers"],
        "At the optimum": best["multipliers"],
    }
    rows = [[user, *(each[user] for each in columns.values())] for user in outcome.network.users]
    return [
        Section(
            "The control loop",
            "Revenue, interference and SINR are expected values at the recorded prices. Grey "
            "stretches are faults, and a break in a line is a gap in the record. The table holds "
            "means over the run's second half.",
            [*charts.pricing_charts(outcome, samples), charts.sinr_chart(outcome)],
            Table(["User", *columns], rows),
        )
    ]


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
    rows += [(event.at, None, charts.describe_event(event), "") for event in record.events()]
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
        "A slot is late when it runs more than one report interval after its deadline.",
        table=Table(["Process", "Cores", "Peak memory (MB)", "Restarts", "Gaps"], rows),
    )
