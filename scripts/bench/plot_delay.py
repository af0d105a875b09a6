"""The README's plot: revenue and outage against delay, for drivers, on the network.

Usage: python scripts/bench/plot_delay.py OUT docs/delay.png    (the same OUT resumes)
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import cellprice
from cellprice.report import style

DELAYS, SEEDS = ["5ms", "100ms", "500ms"], 2
OLD_GAINS = {"channels.+": {"type": "estimate", "lag": "200ms"}}
CASES = {
    "assp": ("assp", OLD_GAINS),
    "guard": ("guard", OLD_GAINS),
    "guard, users measure": ("guard", OLD_GAINS | {"measurement": {}}),
    "guard, exact gains (best case)": ("guard", {}),
}
PANELS = (
    ("outage_share", 100, "Outage of the worst user (% of seconds)"),
    ("realised_revenue_ratio", 1, "Revenue / clairvoyant optimum"),
)


def measured(method: str, changes: dict, out: Path) -> dict[str, np.ndarray]:
    """Each figure by delay and seed."""
    sweep = cellprice.sweep(
        "driving",
        {"delay": DELAYS},
        methods=[method],
        seeds=SEEDS,
        duration="30s",
        overrides={"faults": [], "hosts": 1, **changes},
        out=out,
    )
    runs = sweep.table("runs")
    keys = ("outage_share", "outage_peak", "realised_revenue_ratio", "late_slots_share")
    return {key: np.reshape(runs[key], (len(DELAYS), SEEDS)) for key in keys}


def plot(results: dict[str, dict[str, np.ndarray]], picture: Path) -> None:
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for axis, (key, scale, title) in zip(axes, PANELS, strict=True):
        for index, (label, figures) in enumerate(results.items()):
            values, look = scale * figures[key], {"color": style.colour(index)}
            look["marker"], dashes = "os^D"[index], ":" if "best case" in label else "-"
            axis.plot(DELAYS, values.mean(axis=1), label=label, linestyle=dashes, **look)
            axis.plot(DELAYS, values, linestyle="", markersize=3, alpha=0.4, **look)
        axis.set(title=title, xlabel="Delay each way, not to scale")
        axis.grid(alpha=0.3)
        axis.spines[["top", "right"]].set_visible(False)
    axes[1].axhline(1, color=style.NEUTRAL, linestyle="--", linewidth=1)
    axes[1].set_ylim(bottom=0)
    lines, labels = axes[0].get_legend_handles_labels()
    figure.legend(lines, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    figure.savefig(picture, dpi=140)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("picture", type=Path)
    options, results = parser.parse_args(), {}
    for index, (label, (method, changes)) in enumerate(CASES.items()):
        results[label] = measured(method, changes, options.out / str(index))
        for key, values in results[label].items():
            print(f"{label}, {key}: {values.mean(axis=1).round(3)}, at most {values.max():.3g}")
    plot(results, options.picture)


if __name__ == "__main__":
    main()
