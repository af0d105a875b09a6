"""guard on drawn layouts that played no part in choosing its constants.

Usage: python scripts/bench/guard_layouts.py [--measured] [--count N] [--first-seed N]
"""

import argparse
import math
from collections import defaultdict

import numpy as np
from guard import late
from guard_totals import THRESHOLD, optimal_revenue, outage_by_chance, simulated

from cellprice.building.layout import draw_scenario
from cellprice.building.load import load_scenario

HELD_OUT = 880_000
AIM = 0.92
"""Of the optimum's revenue."""
SPEEDS = {"Still": None, "Walking": 1.4, "Driving": 14.0}
KNOWLEDGE = {
    "Still": {"error_db": 6.0, "error_lasts": "20s"},
    "Walking": {"lag": "1s"},
    "Driving": {"lag": "200ms"},
}


def drawn(seed, *, long_windows):
    """Seeds take turns at the speeds and the targets. Ten seconds are 1,000 slots of 10 ms where
    `cellprice new` writes those, and 10,000 slots of 1 ms elsewhere."""
    random, motion = np.random.default_rng(seed), list(SPEEDS)[seed % 3]
    cells = round(math.exp(random.uniform(math.log(4), math.log(60))))
    users = max(round(cells / random.uniform(2, 5)), 2)
    target = (None, 20.0, None, 10.0, 20.0)[seed % 5]
    scenario = draw_scenario(cells, users, seed, speed_mps=SPEEDS[motion], target_sinr_db=target)
    changes = {"faults": [late(5)]}
    if not long_windows:
        changes |= {"slot": "1ms", "report_every": "10ms"}
    elif scenario.slot < 0.01:
        changes["outage.window_slots"] = 10_000
    return motion, load_scenario(scenario, overrides=list(changes.items()))


def with_exact_gains(seeds):
    groups = defaultdict(list)
    for seed in seeds:
        motion, scenario = drawn(seed, long_windows=seed % 2)
        windows = 60 if scenario.outage.window_slots == 1000 else 12
        runs, best = simulated(scenario, [seed], windows), optimal_revenue(scenario, windows)
        chance = outage_by_chance(scenario, windows)
        if runs.revenue < AIM * best:
            unsafe = load_scenario(scenario, overrides=["control.guard_rule=1"])
            first = simulated(unsafe, [seed], windows)
            print(
                f"{motion} layout {seed} earns {runs.revenue / best:.2f}, and under rule 1 "
                f"{first.revenue / best:.2f} with windows of up to {first.load.max():.1f} margins",
                flush=True,
            )
        for name in (motion, "All"):
            groups[name].append((runs.load.ravel(), runs.outage - chance, runs.revenue / best))
    print("| Layouts | Outage | Users a point above chance | Highest window | Revenue (lowest) |")
    for name in (*SPEEDS, "All"):
        loads, beyond, revenues = zip(*groups[name], strict=True)
        load, beyond = np.concatenate(loads), np.concatenate(beyond)
        print(
            f"| {name}, {len(loads)} | {(load > THRESHOLD).mean():.2%} | "
            f"{(beyond > 0.01).sum()} of {len(beyond)} | {load.max():.2f} | "
            f"{np.mean(revenues):.3f} ({min(revenues):.2f}) |"
        )
    print(f"Furthest above chance: {beyond.max():.1%}")
    print(f"Layouts below {AIM} of the optimum: {(np.array(revenues) < AIM).sum()}")


def with_measurements(seeds):
    outages, ratios = defaultdict(list), defaultdict(list)
    for seed in seeds:
        motion, scenario = drawn(seed, long_windows=False)
        exact = simulated(scenario, [seed], 40)
        estimate = {"type": "estimate", **KNOWLEDGE[motion]}
        channels = [*(each.model_dump() for each in scenario.channels), estimate]
        cases = {"Exact gains, 5 slots": {}} | {
            f"Wrong gains, {slots} slots": {"channels": channels, "faults": [late(slots)]}
            for slots in (5, 100, 500)
        }
        for name, changes in cases.items():
            changed = load_scenario(scenario, overrides=[("measurement", {}), *changes.items()])
            runs = simulated(changed, [seed], 40)
            outages[name] += runs.outage.tolist()
            ratios[name].append(runs.revenue / exact.revenue)
    print("| With measurements | Outage (worst user) | Revenue over exact gains' (lowest) |")
    for name, outage in outages.items():
        revenue = f"{np.mean(ratios[name]):.3f} ({min(ratios[name]):.2f})"
        print(f"| {name} | {np.mean(outage):.2%} ({max(outage):.1%}) | {revenue} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measured", action="store_true", help="with users' measurements")
    parser.add_argument("--count", type=int, help="by default 100, or 9 with --measured")
    parser.add_argument("--first-seed", type=int, default=HELD_OUT, help="tune on other seeds")
    options = parser.parse_args()
    count = options.count or (9 if options.measured else 100)
    seeds = range(options.first_seed, options.first_seed + count)
    if options.measured:
        with_measurements(seeds)
    else:
        with_exact_gains(seeds)


if __name__ == "__main__":
    main()
