"""The simulated figures of docs/methods.md, and what a slot and the optimum cost.

python scripts/bench/control.py [conditions] [steps] [random] [scale] [cost]
"""

import sys
import time
from pathlib import Path

import numpy as np

from cellprice.control.base import Settings
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.experiments.simulation.ensemble import simulate
from cellprice.experiments.simulation.links import Backhaul
from cellprice.machine import Arrival
from cellprice.radio.optimum import solve

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests"))
from networks import CONDITIONS, in_physical_units, paper, random_network, steady  # noqa: E402

SEEDS = range(1, 21)


def conditions():
    print("| Condition | assp | robust |\n|---|---|---|")
    for name, (network, backhaul, price) in CONDITIONS.items():
        cells = []
        for method in ("assp", "robust"):
            settings = Settings(method, initial_price=price)
            run = simulate(network, settings, slots=30_000, seeds=SEEDS, backhaul=backhaul)
            result = steady(network, run)
            cells.append(f"{result.revenue:.3f} / {result.worst:.3f} / {result.rms:.3f}")
        print(f"| {name} | {' | '.join(cells)} |")


def steps():
    for delay in (0, 50, 100, 500):
        slowest = 0
        for margin_db in (-6.0, 0.0):
            run = simulate(
                paper(),
                Settings("robust"),
                slots=14_000,
                seeds=SEEDS,
                backhaul=Backhaul(delay, 10),
                events=[(10_000, {"type": "margin", "margin_db": margin_db})],
            )
            outside = (abs(run.interference / run.margin - 1) > 0.1).any(axis=(1, 2))
            slowest = max(slowest, run.slots[outside].max() + 10 - 10_000)
        print(f"{delay} slots each way: within 10% for good {slowest} slots after a 3 dB step")


def random():
    results = []
    for seed in range(1000, 1060):
        network = in_physical_units(random_network(seed, decades=(1, 2, 4)[seed % 3]))
        backhaul = Backhaul((0, 50, 100, 500)[seed % 4], 10)
        run = simulate(network, Settings("robust"), slots=30_000, seeds=[seed], backhaul=backhaul)
        results.append(steady(network, run))
    revenue, worst, rms = np.array(results).T
    print(
        f"{len(results)} random networks: revenue {revenue.min():.3f} to {revenue.max():.3f}, "
        f"worst interference {worst.max():.3f}, worst RMS {rms.max():.3f}"
    )


def large_network():
    return in_physical_units(random_network(1, cells=200, users=50, decades=5))


def scale():
    network = large_network()
    run = simulate(network, Settings("robust"), slots=12_000, seeds=[1], backhaul=Backhaul(2, 10))
    result = steady(network, run)
    print(f"200 cells: revenue {result.revenue:.3f}, worst interference {result.worst:.3f}")


def cpu_us(action, times):
    began = time.process_time()
    for count in range(times):
        action(count)
    return (time.process_time() - began) / times * 1e6


def cost():
    large = large_network()
    print(f"optimum of 200 cells: {cpu_us(lambda _: solve(large), 3) / 1e6:.3f} s")
    for method in ("assp", "robust"):
        print(f"{method}: {machine_costs(large, Settings(method))}")


def machine_costs(large, settings):
    one = CellMachine(paper(), ["s2"], settings, 1, 0.001)
    many = CellMachine(large, large.cells, settings, 1, 0.01)
    macro = MacroMachine(large, settings, 0.01)
    one_us, many_us = cpu_us(one.step, 10_000), cpu_us(many.step, 2560)
    arrival = Arrival(many.message("c0"), 1, 10)
    receive_us = cpu_us(lambda _: macro.receive("c0", arrival), 10_000)
    state_kb = sum(array.nbytes for array in many.state().values()) / 1e3
    return (
        f"a slot of one cell {one_us:.0f} us, of 200 cells {many_us:.0f} us, of their macro "
        f"station {cpu_us(macro.step, 2560):.0f} us; a report {receive_us:.0f} us; "
        f"state of 200 cells {state_kb:.0f} kB"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (conditions, steps, random, scale, cost)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
