"""The figures of docs/guard.md: whole runs, on seeds and layouts that guard was not tuned on.

Usage: python scripts/bench/guard.py OUT [--network]    (repeat it with the same OUT to resume)
"""

import argparse
from pathlib import Path

import numpy as np

from cellprice.building.layout import draw_scenario
from cellprice.experiments.simulation.trials import SimulatedTrials
from cellprice.experiments.study import Study
from cellprice.experiments.trials import NetworkTrials, experiment_folder

FIRST_SEED = 770_001
WALK, DRIVE = ({"type": "shadowing", "speed_mps": speed} for speed in (1.4, 14.0))
JAKES, TRAFFIC = {"type": "rayleigh", "doppler_hz": 9.3}, {"type": "traffic"}
ERROR = {"type": "estimate", "error_db": 3.0}


def late(slots, *cells):
    return {"type": "latency", "latency": f"{slots}ms", "cells": list(cells) or None}


def behind(slots, *channels):
    return {"faults": [late(slots)], "channels": list(channels)}


def unequal(slots):
    return {"faults": [late(5, "s1", "s3"), late(slots, "s2")], "channels": [DRIVE]}


def layout(seed):
    drawn = draw_scenario(8, 4, seed, target_sinr_db=20.0)
    return drawn, behind(5)


PHYSICAL = {"cells.*.links.*.cross_gain": 3e-11, "users.*.margin_db": -113.0}
TIGHT = {"users.*.margin_db": -30.0, "pricing.total_max": 100.0}
BROKEN = {
    "channels": [DRIVE],
    "faults": [
        late(20),
        {"type": "partition", "cells": ["s2"], "at": "15s", "duration": "8s"},
        {"type": "restart", "cells": ["mbs"], "at": "28s"},
        {"type": "kill", "cells": ["s1"], "at": "35s", "duration": "3s"},
        {"type": "partition", "at": "45s", "duration": "4s"},
    ],
    "cells.s3.active": False,
    "events": [{"type": "join", "cell": "s3", "at": "8s"}],
}
CONDITIONS = {
    "Still": ("paper", behind(5)),
    "Still, gains and margins × 1e-11": ("paper", behind(5) | PHYSICAL),
    "Still, the `uneven` network": ("uneven", {}),
    "Still, margin −30 dB": ("paper", behind(5) | TIGHT),
    **{f"Layout {n} with 20 dB SINR targets": layout(FIRST_SEED + n) for n in (1, 2, 3)},
    "Gains correlated 0.5": ("paper", behind(5, {"type": "rayleigh", "correlation": 0.5})),
    "Jakes at 9.3 Hz": ("paper", behind(5, JAKES)),
    "Walking and Jakes": ("paper", behind(5, WALK, JAKES)),
    **{
        f"{name}, {slots:,} slots": ("paper", behind(slots, channel))
        for name, channel in (("Walking", WALK), ("Driving", DRIVE), ("Traffic", TRAFFIC))
        for slots in (5, 100, 1000)
    },
    "Driving, 5,000 slots": ("paper", behind(5000, DRIVE)),
    "Driving, 5 and 1,000 slots": ("paper", unequal(1000)),
    "Driving, 5 and 5,000 slots": ("paper", unequal(5000)),
    "Driving, a join, partitions and restarts": ("paper", BROKEN),
    "Driving, 3 dB of error in g, new each slot": ("paper", behind(5, DRIVE, ERROR)),
    "Driving, 3 dB of error in g that lasts 2 s": (
        "paper",
        behind(5, DRIVE, ERROR | {"error_lasts": "2s"}),
    ),
}
ON_THE_NETWORK = (
    "Still",
    "Still, margin −30 dB",
    "Jakes at 9.3 Hz",
    "Traffic, 100 slots",
    "Driving, 5 and 1,000 slots",
    "Driving, a join, partitions and restarts",
)


def row(name, summaries):
    def worst(key):
        shares = [[user[key] for user in each["outage"]["users"].values()] for each in summaries]
        return np.mean(shares, axis=0).max()

    halves = [each["realised"]["second_half"] for each in summaries]
    revenue = sum(h["revenue"] for h in halves) / sum(h["optimum_revenue"] for h in halves)
    shares = (f"{worst(k):.1%} ({worst(f'chance_{k}'):.1%})" for k in ("share", "near_share"))
    return f"| {name} | {revenue:.3f} | {' | '.join(shares)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--network", action="store_true", help="six conditions, beside simulation")
    parser.add_argument("--seeds", type=int, default=4, help="when simulated alone (default 4)")
    parser.add_argument("--method", default="guard")
    options = parser.parse_args()
    folder = experiment_folder(options.out, {"command": "bench_guard"})
    names, seeds = (ON_THE_NETWORK, 1) if options.network else (CONDITIONS, options.seeds)
    planned = {}
    for name in names:
        scenario, changes = CONDITIONS[name]
        overrides = [*changes.items(), ("seed", FIRST_SEED), ("hosts", 1)]
        planned[name] = Study(scenario, overrides, "60s", seeds).plans(options.method)
    labelled = [(name, plan) for name, plans in planned.items() for plan in plans]
    for kind in (SimulatedTrials, *[NetworkTrials] * options.network):
        trials = kind(folder, lambda _: None, 3 if kind is NetworkTrials else None).run(labelled)
        print(f"{'Simulated' if kind.simulated else 'On the network'}, {seeds} seeds:")
        print("| Condition | Revenue | Above 1.25 (by chance) | Above 1.1 (by chance) |")
        for at, name in enumerate(names):
            print(row(name, [trial.summary for trial in trials[at * seeds : (at + 1) * seeds]]))


if __name__ == "__main__":
    main()
