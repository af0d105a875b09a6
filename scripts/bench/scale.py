"""Drawn networks of growing size under `robust`, at 10 ms slots and 100 ms reports.

Usage: python scripts/bench/scale.py [CELLS...]    (about six minutes)
Each size runs for 30 s, with a user for every four cells. Without
arguments it goes on past 200 until over 1% of slots are late.
"""

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from post import exchanges_per_cpu_second

from cellprice.analysis.resources import MOST_LATE_SHARE
from cellprice.launch.processes import run_plan
from cellprice.radio.optimum import solve
from cellprice.record.format import WATCHERS
from cellprice.record.reader import Record
from cellprice.scenario.build import make_network, make_plan
from cellprice.scenario.load import load_scenario

COLUMNS = (
    "Cells",
    "Late slots",
    "Cores",
    "Memory (MB)",
    "Optimum (s)",
    "Revenue / optimum",
    "Interference / margin: mean, worst",
    "Exchanges a CPU-second: stations, all",
)


def measure(cells: int, scratch: Path) -> float:
    """Print a row, and give the share of late slots."""
    file, out = scratch / f"{cells}.toml", scratch / str(cells)
    new = ["new", f"--cells={cells}", f"--users={cells // 4}", f"--out={file}"]
    subprocess.run([sys.executable, "-m", "cellprice", *new], check=True, capture_output=True)
    timing = ["slot=10ms", "report_every=100ms"]
    scenario = load_scenario(file, overrides=timing, method="robust", duration="30s")
    began = time.perf_counter()
    solve(make_network(scenario))
    solve_s = time.perf_counter() - began
    summary = run_plan(make_plan(scenario), out)
    with Record(out) as record:
        exchanges = min(sum(record.totals(f"{way}_received").values()) for way in ("up", "down"))
        cpu_s = record.totals("cpu_s")
    stations_s = sum(each for name, each in cpu_s.items() if name not in WATCHERS)
    steady, services = summary["steady"], summary["stations"]
    ratios = np.array(list(steady["interference_ratio"].values()), dtype=float)
    row = (
        cells,
        f"{summary['late_slots_share']:.2%}",
        f"{summary['cores']:.2f}",
        f"{sum(each['rss_mb'] or 0 for each in services.values()):.0f}",
        f"{solve_s:.2f}",
        f"{steady['revenue_ratio'] or np.nan:.3f}",
        f"{ratios.mean():.3f}, {ratios.max():.3f}",
        f"{exchanges / stations_s:,.0f}, {exchanges / sum(cpu_s.values()):,.0f}",
    )
    shares = ", ".join(f"{name} {each['cores']:.2f}" for name, each in services.items())
    print(f"| {' | '.join(map(str, row))} |   cores: {shares}", flush=True)
    return float(summary["late_slots_share"])


def main() -> None:
    asked = [int(each) for each in sys.argv[1:]]
    print(f"A plain httpx POST each: {exchanges_per_cpu_second():,.0f} exchanges a CPU-second")
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    with tempfile.TemporaryDirectory() as scratch:
        for cells in asked or itertools.chain((20, 50, 100), range(200, 2001, 100)):
            late = measure(cells, Path(scratch))
            if not asked and cells >= 200 and late > MOST_LATE_SHARE:
                break


if __name__ == "__main__":
    main()
