"""The packet_loss fault against the kernel's own loss, on the same stations.

Usage: python scripts/bench/packet_loss.py [--loss 0.05] [--round-trip 60] [--connections 1]
It needs root and the rig's packages. Run it on an idle machine.
"""

import argparse
import itertools
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from cellprice.scenario.model import CONNECTIONS

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from rig.comparison import Case, Outcome, agree, outcome_in, run

LEVELS = {"Median": 0.5, "p95": 0.95}
RESAMPLES = 200


def outcome(options: argparse.Namespace, case: Case, source: str, seed: int, out: Path) -> Outcome:
    """A run that ``out`` already holds is only read."""
    size = {"copies": options.copies, "duration_s": options.seconds, "seed": seed}
    folder = out / "-".join(map(str, (source, *case, *size.values())))
    if (folder / "summary.json").exists():
        return outcome_in(folder)
    shutil.rmtree(folder, ignore_errors=True)
    return run(case, source, folder, **size)


def estimate(runs: list[Outcome], level: float) -> tuple[float, float]:
    """A quantile over all links and times, and its standard error from resampling whole links."""
    links = np.concatenate([each.staleness_ms for each in runs], axis=1)
    draws = np.random.default_rng(1).integers(links.shape[1], size=(RESAMPLES, links.shape[1]))
    resampled = [np.nanquantile(links[:, chosen], level) for chosen in draws]
    return float(np.nanquantile(links, level)), float(np.std(resampled))


def row(case: Case, kernel: list[Outcome], model: list[Outcome]) -> list[str]:
    cells = [str(case.connections), f"{case.loss:.0%}", f"{case.round_trip_ms:g}"]
    for level in LEVELS.values():
        (real, real_error), (ours, our_error) = (estimate(runs, level) for runs in (kernel, model))
        mark = "" if agree(real, ours) else " (misses)"
        cells += [f"{real:.0f} ± {real_error:.0f}", f"{ours:.0f} ± {our_error:.0f}{mark}"]
    for runs in (kernel, model):
        counts = Counter(each.verdict for each in runs)
        cells.append(", ".join(f"{count} {state}" for state, count in sorted(counts.items())))
    late = (max(each.late_share for each in runs) for runs in (kernel, model))
    return [*cells, ", ".join(f"{share:.0%}" for share in late)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--loss", type=float, nargs="+", default=[0.01, 0.05, 0.1, 0.2], help="each way")
    add("--round-trip", type=float, nargs="+", default=[10.0, 60.0], help="in milliseconds")
    add("--connections", type=int, nargs="+", default=[1, CONNECTIONS])
    add("--congestion", choices=["cubic", "bbr"], default="cubic")
    add("--model", choices=["fault", "simulation"], default="fault")
    add("--copies", type=int, default=3, help="of the paper's network, which has three links")
    add("--seconds", type=int, default=30)
    add("--runs", type=int, default=2)
    add("--out", type=Path, help="keep the runs here, and go on from those that it holds")
    options = parser.parse_args()
    columns = ["Connections", "Lost", "Round trip"]
    for measure in (*LEVELS, "Verdicts"):
        columns += [f"{measure}: kernel", options.model]
    columns.append("Late slots")
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    cases = itertools.product(options.connections, options.loss, options.round_trip)
    with tempfile.TemporaryDirectory() as scratch:
        for most, loss, round_trip_ms in cases:
            case = Case(loss, round_trip_ms, most, options.congestion)
            out, seeds = options.out or Path(scratch), range(1, options.runs + 1)
            runs = [
                [outcome(options, case, source, seed, out) for seed in seeds]
                for source in ("kernel", options.model)
            ]
            print("|", " | ".join(row(case, *runs)), "|", flush=True)


if __name__ == "__main__":
    main()
