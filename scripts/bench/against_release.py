"""What the same commands cost here and in an earlier release, and the ratios.

Usage: python scripts/bench/against_release.py [--release COMMIT] [PART...]    (about 15 minutes)
The parts are live, simulated, bare, scale, score and reproduce. The release is taken from git, and
runs in the same Python environment. CPU times include every process that a command starts.
"""

import argparse
import itertools
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from floor import floor_a_cpu_second
from scale import draw_network, exchanges_in

from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.control.base import Settings
from cellprice.experiments.simulation.links import Backhaul
from cellprice.experiments.simulation.loop import Loop
from cellprice.record.reader import Record

ROOT = Path(__file__).resolve().parents[2]
REPEATS = 3
REPORT_SLOTS, DELAY_SLOTS = 10, 5


class Version:
    def __init__(self, source: Path, scratch: Path, real_time: list[str]) -> None:
        self._environment = os.environ | {"PYTHONPATH": str(source / "services")}
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)
        self._folders = (scratch / str(number) for number in itertools.count())
        self._real_time = real_time
        for method in ("assp", "guard", "sync"):  # so that modules and loops are compiled
            self.cpu_s("run", "paper", "--simulate", "--duration=1s", f"--method={method}")

    def cpu_s(self, *words: str) -> float:
        self.folder, before = next(self._folders), resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, "-P", "-m", "cellprice", *words, f"--out={self.folder}"]
        subprocess.run(command, env=self._environment, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    def cores(self, scenario: str, duration: str = "15s") -> float:
        self.cpu_s("run", scenario, f"--duration={duration}", "--port=0", *self._real_time)
        return json.loads((self.folder / "summary.json").read_text())["cores"]


def show(what: str, before: float, now: float) -> None:
    print(f"| {what} | {before:.3g} | {now:.3g} | {now / before:.2f} |", flush=True)


def medians(measure, versions: list[Version]) -> list[float]:
    """The versions take turns, since the machine's speed drifts."""
    rounds = [[measure(each) for each in versions] for _ in range(REPEATS)]
    return [statistics.median(each) for each in zip(*rounds, strict=True)]


def live(versions: list[Version]) -> None:
    paper = medians(lambda version: version.cores("paper"), versions)
    driving = medians(lambda version: version.cores("driving"), versions)
    show("`paper`, cores", *paper)
    show("`driving` under `guard`, cores", *driving)
    show("The same, beside the release's `paper`", paper[0], driving[1])


def simulated(versions: list[Version]) -> None:
    times_s = medians(lambda version: version.cpu_s("run", "driving", "--simulate"), versions)
    show("60 s of `driving`, simulated and judged, CPU s", *times_s)


def score(versions: list[Version]) -> None:
    before_s = versions[0].cpu_s("score", "guard")
    show(
        "`score guard`, version 1, CPU s",
        before_s,
        versions[1].cpu_s("score", "guard", "--version=1"),
    )


def reproduce(versions: list[Version]) -> None:
    show("`reproduce`, CPU s", *(each.cpu_s("reproduce") for each in versions))


def scale(versions: list[Version]) -> None:
    shares = []
    with tempfile.TemporaryDirectory() as scratch:
        file = draw_network(200, Path(scratch))
        for version in versions:
            floors = [floor_a_cpu_second(200)]
            version.cores(str(file), "30s")
            floors.append(floor_a_cpu_second(200))
            with Record(version.folder) as record:
                rate = exchanges_in(record) / sum(record.totals("cpu_s").values())
            shares.append(rate / np.mean(floors))
    show("200 cells, exchanges a CPU-second over the floor's", *shares)


def algorithm_2(seeds: int, slots: int) -> np.ndarray:
    """The paper's network as one would write it in NumPy, with a fixed delay and no checks.
    It clips each price, where the real projection bounds a cell's sum."""
    random, user = np.random.default_rng(1), np.array([0, 0, 1, 1])
    price, multiplier = np.full((seeds, 4), 0.9), np.zeros((seeds, 2))
    caused, heard = np.zeros((DELAY_SLOTS, seeds, 4)), np.zeros((DELAY_SLOTS, seeds, 4))
    for slot in range(slots):
        cross, own = random.exponential(3.0, (2, seeds, 4))
        charge, old = 0.1 + price, slot % DELAY_SLOTS
        power = np.maximum(1 / charge - 1 / own, 0.0)
        pull = (0.1 + heard[old]) / charge**2 - 1 / own
        price = np.minimum(np.maximum(price + 0.01 * cross * pull * (power > 0), 0.45), 20.0)
        load = caused[old, :, ::2] + caused[old, :, 1::2]
        multiplier = np.maximum((1 - 1e-9) * multiplier + 0.01 * (load - 10**-0.3), 0.0)
        caused[old], heard[old] = cross * power, multiplier[:, user]
    return price


def our_assp(seeds: int, slots: int) -> np.ndarray:
    network, backhaul = make_network(load_scenario("paper")), Backhaul(DELAY_SLOTS, REPORT_SLOTS)
    loop = Loop(network, Settings(), range(seeds), backhaul, (), 0.001)
    loop.run_until(slots)
    return loop.prices()


def bare(_: list[Version]) -> None:
    our_assp(1, 100)
    for seeds in (1, 200):
        times_us = []
        for simulate in (algorithm_2, our_assp):
            began = time.process_time()
            prices = simulate(seeds, 30_000)
            times_us.append((time.process_time() - began) / 30_000 * 1e6)
            assert abs(prices.mean() / 2.302 - 1) < 0.2, "it did not find the optimal prices"
        show(f"A slot of a bare NumPy loop, and of our `assp`, {seeds} seeds, µs", *times_us)


PARTS = {each.__name__: each for each in (live, simulated, bare, scale, score, reproduce)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--release", default="24a8cd0", metavar="COMMIT", help="default: 0.2.0")
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"there is no part {min(unknown)}")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        archive = subprocess.check_output(["git", "archive", options.release, "services"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=scratch, check=True)
        versions = [
            Version(scratch, scratch / "release", []),
            Version(ROOT, scratch / "now", ["--slower=1"]),
        ]
        print("| What | Before | Now | Ratio |\n|---|---|---|---|")
        for part in options.parts or PARTS:
            PARTS[part](versions)


if __name__ == "__main__":
    main()
