"""Outage and revenue against delay. Leave out ``simulate`` to run it on real sockets."""

import matplotlib.pyplot as plt

import cellprice

methods, delays = ["assp", "robust"], ["0ms", "50ms", "100ms"]
sweep = cellprice.sweep("paper", {"delay": delays}, methods=methods, duration="10s", simulate=True)
table = sweep.table()
figure, axes = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for axis, measure in zip(axes, ["outage_share", "realised_revenue_ratio"], strict=True):
    for method in methods:
        axis.plot(delays, table[f"{measure}_mean"][table["method"] == method], "o-", label=method)
    axis.set(xlabel="Added delay each way", ylabel=measure.replace("_", " "))
axes[0].legend(title="simulated")
figure.savefig("delay.png")
