"""The README's plot, from the runs.csv of a sweep over delay.

Usage: python scripts/bench/plot_delay.py SWEEP_FOLDER docs/delay.png
"""

import csv
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from cellprice.report import style

PANELS = (
    ("outage_share", 100, "Outage of the worst user (% of seconds)"),
    ("realised_revenue_ratio", 1, "Revenue / clairvoyant optimum"),
)


def main() -> None:
    folder, picture = map(Path, sys.argv[1:])
    with (folder / "runs.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    delays, methods = (list(dict.fromkeys(row[key] for row in rows)) for key in ("value", "method"))
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    for axis, (measure, scale, title) in zip(axes, PANELS, strict=True):
        for index, method in enumerate(methods):
            own = [row for row in rows if row["method"] == method]
            values = scale * np.array([float(row[measure]) for row in own]).reshape(len(delays), -1)
            look = {"color": style.colour(index), "marker": "os^D"[index % 4]}
            axis.plot(delays, values.mean(axis=1), label=method, **look)
            axis.plot(delays, values, linestyle="", markersize=3, alpha=0.4, **look)
        axis.set(title=title, xlabel="Delay each way, not to scale")
        axis.grid(alpha=0.3)
        axis.spines[["top", "right"]].set_visible(False)
    axes[1].axhline(1, color=style.NEUTRAL, linestyle="--", linewidth=1)
    axes[1].set_ylim(bottom=0)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(picture, dpi=140)


if __name__ == "__main__":
    main()
