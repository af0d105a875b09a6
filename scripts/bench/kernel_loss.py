"""The paper's network over a backhaul whose kernel drops packets, with and without spares.

Usage: python scripts/bench/kernel_loss.py [--loss 0.2] [--round-trip 10 60] [--connections 1 16]
It needs root and the rig's packages (docs/machines.md). Each run takes about 35 s.
"""

import argparse
import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np

from cellprice.analysis.links import link_names, staleness_slots
from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.record.reader import Record
from cellprice.wire.telemetry import SAMPLE_S

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from rig.services import run_on_rig

COLUMNS = (
    "Lost",
    "Round trip (ms)",
    "Connections",
    "Staleness (ms): median",
    "p95 of the worst link and run",
    "Longest silence (s)",
    "Runs with a cell ever lost",
    "Worst outage share",
    "Late slots, worst run",
    "Cores",
    "Verdicts",
)


def measure(options: argparse.Namespace, loss: float, round_trip_ms: float, most: int) -> None:
    stale_ms, silences_s, summaries = [], [], []
    for seed in range(1, options.runs + 1):
        overrides = ["faults=[]", f"connections={most}"]
        plan = make_plan(
            load_scenario(
                "paper",
                overrides=overrides,
                method=options.method,
                seed=seed,
                duration=options.duration,
            )
        )
        with tempfile.TemporaryDirectory() as folder:
            backhaul = {"loss": loss, "round_trip_ms": round_trip_ms}
            summaries.append(run_on_rig(plan, folder, congestion=options.congestion, **backhaul))
            with Record(Path(folder)) as record:
                points = round(record.length_s / SAMPLE_S)
                samples = record.read(record.grid(0.0, record.length_s, points))
        # Until its first echo a link has no staleness, and is as stale as the run is old.
        stale = staleness_slots(plan, samples) * plan.slot_s
        unanswered = np.cumsum(np.isfinite(stale), axis=0) == 0
        stale_ms.append(1e3 * np.where(unanswered, samples.times_s[:, None], stale))
        silent = [samples.of(f"{side}_silent_s", link_names(plan)) for side in ("up", "down")]
        silences_s.append(np.nanmax(silent))
    shares = [
        user["share"] for summary in summaries for user in summary["outage"]["users"].values()
    ]
    row = (
        f"{loss:.0%}",
        f"{round_trip_ms:g}",
        most,
        f"{np.nanmedian(np.concatenate(stale_ms)):.0f}",
        f"{max(np.nanquantile(each, 0.95, axis=0).max() for each in stale_ms):.0f}",
        f"{max(silences_s):.1f}",
        f"{sum(each > plan.silence_bound_s for each in silences_s)} of {options.runs}",
        f"{max(shares):.1%}",
        f"{max(summary['late_slots_share'] for summary in summaries):.1%}",
        f"{np.mean([summary['cores'] for summary in summaries]):.2f}",
        ", ".join(sorted({summary["verdict"]["state"] for summary in summaries})),
    )
    print("|", " | ".join(map(str, row)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--loss", type=float, nargs="+", default=[0.2], help="the share dropped each way")
    add("--round-trip", type=float, nargs="+", default=[10, 60], help="in milliseconds")
    add("--connections", type=int, nargs="+", default=[1, 16])
    add("--method", default="guard")
    add("--congestion", default="cubic", help="the kernel's congestion control")
    add("--duration", default="30s")
    add("--runs", type=int, default=3)
    options = parser.parse_args()
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    for case in itertools.product(options.loss, options.round_trip, options.connections):
        measure(options, *case)


if __name__ == "__main__":
    main()
