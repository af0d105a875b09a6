"""Drawn networks of growing size, at 10 ms slots and 100 ms reports, beside the floor.

Usage: python scripts/bench/scale.py [--method NAME] [--slower N] [CELLS...]    (a minute a size)
Each size runs for 30 s, with a user for every four cells. An exchange is a report and its answer.
Without --slower, each run chooses its own speed as `cellprice run` does.
"""

import argparse
import contextlib
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from floor import floor_a_cpu_second

from cellprice.analysis.worst import worst_outage
from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.launch.processes import LocalRun
from cellprice.record.reader import Record
from cellprice.report.results import write_results

COLUMNS = (
    "Cells",
    "Slower",
    "Late slots",
    "Round trip (ms)",
    "Reports taken",
    "Cores",
    "Exchanges a CPU-second",
    "Of the floor",
    "Record, its journal (MB)",
    "Revenue",
    "Outage (by chance)",
)


def draw_network(cells: int, folder: Path) -> Path:
    file = folder / f"{cells}.toml"
    new = ["new", f"--cells={cells}", f"--users={cells // 4}", f"--out={file}"]
    subprocess.run([sys.executable, "-m", "cellprice", *new], check=True, capture_output=True)
    return file


def exchanges_in(record: Record) -> float:
    return min(sum(record.totals(f"{way}_received").values()) for way in ("up", "down"))


def measure(cells: int, method: str, slower: float | None, scratch: Path) -> None:
    file, out = draw_network(cells, scratch), scratch / str(cells)
    timing = ["slot=10ms", "report_every=100ms", "duration=30s"]
    plan = make_plan(load_scenario(file, overrides=timing, method=method)).with_slower(slower)
    floors = [floor_a_cpu_second(cells)]
    with LocalRun(plan, out, watched=False, on_slowed=bool) as run:
        run.wait()
    floors.append(floor_a_cpu_second(cells))
    summary = write_results(out, report=False, tables=False)
    with Record(out) as record:
        exchanges = exchanges_in(record)
        rate, size = exchanges / sum(record.totals("cpu_s").values()), record.path.stat().st_size
    with contextlib.closing(sqlite3.connect(record.path)) as database:
        (journal,) = database.execute("SELECT sum(length(page)) FROM journal").fetchone()
    trips = [link["round_trip_ms"]["p50"] or np.inf for link in summary["links"].values()]
    users = summary["outage"]["users"].values()
    outage, chance = (np.mean([each[key] for each in users]) for key in ("share", "chance_share"))
    row = (
        f"{cells:,}",
        f"{summary['slower']:g}",
        f"{summary['late_slots_share']:.2%}",
        f"{np.median(trips):.0f}",
        f"{exchanges * plan.report_every_s / (cells * summary['duration_s']):.0%}",
        f"{summary['cores']:.2f}",
        f"{rate:,.0f}",
        f"{rate / np.mean(floors):.2f} of {floors[0]:,.0f} before and {floors[1]:,.0f} after",
        f"{size / 1e6:.1f}, {journal / 1e6:.1f}",
        f"{summary['realised']['second_half']['revenue_ratio'] or np.nan:.3f}",
        f"{outage:.1%} ({chance:.1%})",
    )
    shares = ", ".join(f"{name} {each['cores']:.2f}" for name, each in summary["stations"].items())
    peak = worst_outage(summary, "peak")
    print(f"| {' | '.join(row)} |   worst window {peak:.2f}; cores: {shares}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", type=int, default=[200, 400, 1000])
    parser.add_argument("--method", default="guard")
    parser.add_argument("--slower", type=float)
    options = parser.parse_args()
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    with tempfile.TemporaryDirectory() as scratch:
        for cells in options.cells:
            measure(cells, options.method, options.slower, Path(scratch))


if __name__ == "__main__":
    main()
