"""guard where cells do not know their gains and users measure, on seeds that it was not tuned on.

Usage: python scripts/bench/guard_measured.py [--network OUT]    (the same OUT resumes)
"""

import argparse
from pathlib import Path

from guard import BROKEN, DRIVE, FIRST_SEED, WALK, behind, row
from guard_totals import simulated

from cellprice.building.load import load_scenario
from cellprice.experiments.simulation.trials import SimulatedTrials
from cellprice.experiments.study import Study
from cellprice.experiments.trials import NetworkTrials, experiment_folder


def estimate(**keys):
    return {"type": "estimate", **keys}


OLD = "200 ms old, driving"
KNOWLEDGE = {
    "Exact, still": [],
    "Exact, driving": [DRIVE],
    OLD: [DRIVE, estimate(lag="200ms")],
    "1 s old, walking": [WALK, estimate(lag="1s")],
    "3 dB wrong for 2 s, driving": [DRIVE, estimate(error_db=3.0, error_lasts="2s")],
    "6 dB wrong for 20 s, walking": [WALK, estimate(error_db=6.0, error_lasts="20s")],
}
ON_THE_NETWORK = {
    "Exact, driving, 5 slots": behind(5, DRIVE),
    **{f"{OLD}, {slots} slots": behind(slots, *KNOWLEDGE[OLD]) for slots in (5, 100)},
    "1 s old, walking, 500 slots": behind(500, *KNOWLEDGE["1 s old, walking"]),
    "6 dB wrong, 100 slots": behind(100, *KNOWLEDGE["6 dB wrong for 20 s, walking"]),
    f"{OLD}, a join, partitions and restarts": BROKEN | {"channels": KNOWLEDGE[OLD]},
}


def runs(changes, seeds, windows=40):
    scenario = load_scenario("paper", overrides=list(changes.items()))
    return simulated(scenario, range(FIRST_SEED, FIRST_SEED + seeds), windows)


def compared(changes, seeds, windows=40):
    before = runs(changes | {"control.guard_rule": 1}, seeds, windows)
    after = runs(changes | {"measurement": {}}, seeds, windows)
    ratio = after.revenue / before.revenue
    return f"{before.outage.max():.1%}, {after.outage.max():.1%}, {ratio:.3f}"


def tables(seeds):
    print("The worst user's outage under rule 1, then with measurements, and the ratio of revenues")
    print("| The cell's knowledge | 5 slots | 100 slots | 500 slots | With faults |")
    for name, channels in KNOWLEDGE.items():
        channels = {"control.method": "guard", "channels": channels}
        entries = [compared(behind(slots) | channels, seeds) for slots in (5, 100, 500)]
        entries.append(compared(BROKEN | channels, seeds // 3, windows=60))
        print(f"| {name} | {' | '.join(entries)} |", flush=True)
    print("| Users read too high by | Mean load, outage and revenue: still | 200 ms old, driving |")
    unbiased = {}
    for bias_db in (0, -2, -1, 1, 2):
        entries = []
        for name in ("Exact, still", OLD):
            changes = {"control.method": "guard", "measurement": {"bias_db": bias_db}}
            found = runs(behind(5, *KNOWLEDGE[name]) | changes, seeds // 3)
            ratio = found.revenue / unbiased.setdefault(name, found.revenue)
            entries.append(f"{found.load.mean():.2f}, {found.outage.max():.1%}, {ratio:.2f}")
        print(f"| {bias_db:+} dB | {' | '.join(entries)} |", flush=True)


def on_the_network(out):
    """Three waves of two runs of 60 s."""
    folder, plans = experiment_folder(out, {"command": "bench_guard_measured"}), []
    for name, changes in ON_THE_NETWORK.items():
        overrides = [*changes.items(), ("measurement", {}), ("seed", FIRST_SEED), ("hosts", 1)]
        plans += [(name, *Study("paper", overrides, "60s").plans("guard"))]
    for trials in (SimulatedTrials(folder, print, 2), NetworkTrials(folder, print, 2, 2)):
        done = trials.run(plans)
        print("Simulated:" if trials.simulated else "On the network:")
        print("| Condition | Revenue | Above 1.25 (by chance) | Above 1.1 (by chance) |")
        for name, trial in zip(ON_THE_NETWORK, done, strict=True):
            print(row(name, [trial.summary]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", type=Path, metavar="OUT", help="six conditions, on sockets")
    parser.add_argument("--seeds", type=int, default=18, help="a third of them for faults and bias")
    options = parser.parse_args()
    if options.network:
        on_the_network(options.network)
    else:
        tables(options.seeds)


if __name__ == "__main__":
    main()
