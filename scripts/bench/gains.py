"""Methods on a table of gains, with margins for an SINR of 10 dB, as in docs/gains.md.

python scripts/bench/gains.py TABLE OUT [--network] [--seeds N]    (the same OUT resumes)
"""

import argparse
import subprocess
import sys
from pathlib import Path

import cellprice

METHODS, DELAYS = ["assp", "equal", "guard"], ["5ms", "100ms"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--network", action="store_true", help="on real sockets, two at a time")
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    if not (scenario := options.out / "scenario.toml").exists():
        new = ["new", "--gains", options.table, "--target-sinr=10", "--out", scenario]
        subprocess.run([sys.executable, "-m", "cellprice", *new], check=True)
    sweep = cellprice.sweep(
        scenario,
        {"delay": DELAYS},
        methods=METHODS,
        seeds=options.seeds,
        out=options.out / ("network" if options.network else "simulated"),
        simulate=not options.network,
        jobs=2 if options.network else 1,
    )
    print("| Method | Delay each way | Revenue | Outage | Worst window | Verdict |")
    runs = sweep.table("runs")
    for run, method, delay in zip(sweep.runs, runs["method"], runs["value"], strict=True):
        users = run.summary["outage"]["users"].values()
        share, peak = (max(user[key] for user in users) for key in ("share", "peak"))
        revenue, state = run.summary["realised"]["revenue_ratio"], run.summary["verdict"]["state"]
        print(f"| `{method}` | {delay} | {revenue:.2f} | {share:.0%} | {peak:.2f} | {state} |")


if __name__ == "__main__":
    main()
