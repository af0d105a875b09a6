"""A method under each condition that breaks the paper's, as networked runs of 30 s.

Usage: python scripts/bench/robust.py OUT [--method robust] [--seeds 5]
The cells share one process, so that two runs fit on two cores. It takes about 17 minutes, and
the same command resumes it.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from cellprice.analysis.pricing.expected import evaluate
from cellprice.analysis.pricing.history import History
from cellprice.experiments.estimates import estimate
from cellprice.experiments.measures import mean_steady
from cellprice.experiments.study import Study
from cellprice.experiments.sweep import run_points
from cellprice.experiments.trials import NetworkTrials, experiment_folder
from cellprice.record.reader import Record
from cellprice.wire.telemetry import SAMPLE_S

STEPS_S = {"up": 10.0, "down": 20.0}
CONDITIONS = {
    **{
        f"{ms} ms each way": ("paper", f'faults=[{{type="latency", latency="{ms}ms"}}]')
        for ms in (0, 50, 100, 500)
    },
    "start at price 10": ("paper", "control.initial_price=10.0"),
    "margin 4 dB": ("paper", "users.*.margin_db=4.0"),
    "s2 cut off, 17 to 22 s": (
        "paper",
        'faults.+={type="partition", cells=["s2"], at="17s", duration="5s"}',
    ),
    "30% loss, bursts of 10": ("paper", 'faults.+={type="loss", probability=0.3, burst=10.0}'),
    "MBS restart at 17 s": ("paper", 'faults.+={type="restart", cells=["mbs"], at="17s"}'),
    "uneven": ("uneven", "duration=30s"),
    "3 dB steps": (
        "paper",
        'events=[{type="margin", at="10s", margin_db=0.0},'
        ' {type="margin", at="20s", margin_db=-3.0}]',
    ),
}


def slots_to_recover(folder: Path, step_s: float) -> float:
    """Until revenue and each user's interference stay within 10% of the new optimum's."""
    with Record(folder) as record:
        outcome = evaluate(History(record), record.read(record.grid(step_s, step_s + 9.9, 1000)))
        ratios = np.c_[outcome.interference / outcome.target, outcome.revenue / outcome.optimum]
        within = (abs(ratios - 1) <= 0.1).all(axis=1)
        back_s = outcome.times_s[~within].max(initial=step_s) + SAMPLE_S
        return float(back_s - step_s) / record.plan.slot_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--method", default="robust")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    planned = [
        (name, Study(scenario, ["hosts=1", change], "30s", options.seeds).plans(options.method))
        for name, (scenario, change) in CONDITIONS.items()
    ]
    folder = experiment_folder(options.out, {"command": "bench_robust"})
    *points, steps = run_points(NetworkTrials(folder, partial(print, flush=True), 2), planned)
    print("| Condition | Revenue / optimum | Interference / margin | RMS error | Late slots |")
    print("|---|---|---|---|---|")
    for point in points:
        summaries = [trial.summary for trial in point.trials]
        worst = max(mean_steady(summaries)["steady"]["interference_ratio"].values())
        revenue, rms = (point.estimate(key).text(".3f") for key in ("revenue_ratio", "rms_error"))
        late = point.estimate("late_slots_share").mean
        print(f"| {point.value} | {revenue} | {worst:.3f} | {rms} | {late:.2%} |")
    for way, step_s in STEPS_S.items():
        slots = [slots_to_recover(trial.folder, step_s) for trial in steps.trials]
        print(f"3 dB {way}: back in {estimate(slots).text('.0f')} slots, at most {max(slots):.0f}")


if __name__ == "__main__":
    main()
