"""The same faults and seeds on the network, in real time and slowed.

Usage: python scripts/bench/slowing.py [--seeds N] [--seconds S]    (under six minutes)
Each figure is a mean over seeds with its 95% interval. Two differ by more than sampling error if
Welch's test gives p under 0.05, which one comparison in twenty does by chance.
"""

import argparse
import math
import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import ttest_ind_from_stats

import cellprice
from cellprice.experiments.estimates import estimate
from cellprice.experiments.measures import MEASURES, Measure, Summary

SLOWER = 4


def slow_round_trip_ms(run: Summary) -> float:
    return float(np.mean([link["round_trip_ms"]["p95"] for link in run["links"].values()]))


def away_s(run: Summary) -> float | None:
    return sum(end - start for start, end in run["stations"]["mbs"]["gaps_s"]) or None


FIGURES = [
    *(MEASURES[key] for key in ("realised_revenue_ratio", "realised_interference_ratio")),
    *(MEASURES[key] for key in ("outage_share", "outage_peak", "rms_error", "round_trip_ms")),
    Measure("Round trip, 95% (ms)", slow_round_trip_ms, ".1f"),
    Measure("Macro station away (s)", away_s, ".2f"),
    MEASURES["late_slots_share"],
]


def p_value(first: list[float], second: list[float]) -> float:
    if len({*first, *second}) == 1:
        return 1.0
    moments = [(np.mean(each), np.std(each, ddof=1), len(each)) for each in (first, second)]
    return float(ttest_ind_from_stats(*moments[0], *moments[1], equal_var=False).pvalue)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()
    faults = {
        "40 ms": {"type": "latency", "latency": "40ms"},
        "5% of packets lost": {"type": "packet_loss", "probability": 0.05},
        "a restart": {"type": "restart", "cells": ["mbs"], "at": f"{options.seconds / 2}s"},
    }
    with tempfile.TemporaryDirectory() as scratch:
        sweeps = [
            cellprice.sweep(
                "paper",
                {"faults.+": faults.values()},
                seeds=options.seeds,
                duration=options.seconds,
                overrides={"hosts": 1},
                slower=slower,
                jobs=slower,  # the same load on the machine
                out=Path(scratch, str(slower)),
            )
            for slower in (1, SLOWER)
        ]
    print(f"| Added to `paper` | Figure | N = 1 | N = {SLOWER} | p |\n{'|---' * 5}|")
    for index, label in enumerate(faults):
        own = slice(index * options.seeds, (index + 1) * options.seeds)
        for figure in FIGURES:
            values = [[figure.of(run.summary) for run in sweep.runs[own]] for sweep in sweeps]
            known = [[each for each in side if each is not None] for side in values]
            if any(known):
                means = " | ".join(estimate(side).text(figure.style) for side in values)
                p = p_value(*known) if min(map(len, known)) > 1 else math.nan
                print(f"| {label} | {figure.title} | {means} | {p:.2f}{' differs' * (p < 0.05)} |")


if __name__ == "__main__":
    main()
