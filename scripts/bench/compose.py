"""The root Compose stack's figures: convergence, cost, added latency and the time to stop.

It builds the image first, and uses free ports. Run it on a quiet machine.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from cellprice.analysis.summary import summarize
from cellprice.record.reader import Record
from deploy.engine import Stack, run

CELLS = ("s1", "s2", "s3")
DELAYED_S = 10


def machine_cpu_s() -> float:
    """A count of all processors' busy time, so that the engine and the health checks count too.

    It comes from idle time, since the kernel samples busy time at ticks that short slots miss.
    """
    up_s, idle_s = map(float, Path("/proc/uptime").read_text().split())
    return up_s * os.cpu_count() - idle_s


def stop(stack: Stack, out: Path) -> Record:
    folder, start_s = stack.get("/state")["folder"], time.monotonic()
    stack.compose("stop")
    print(f"Stopped in {time.monotonic() - start_s:.1f} s")
    run("docker", "cp", f"{stack.containers()['console']}:{folder}", out)
    return Record(out)


def undisturbed(stack: Stack, out: Path, seconds: float) -> None:
    stack.await_run()
    before_s = machine_cpu_s()
    time.sleep(seconds)
    cores = (machine_cpu_s() - before_s) / seconds
    with stop(stack, out) as record:
        summary = summarize(record)
    steady = summary["steady"]
    print(f"Revenue {steady['revenue']:.4f}, {steady['revenue_ratio']:.2%} of the optimum")
    judged = summary["realised"]["second_half"]["revenue_ratio"]
    print(
        f"Realised in the second half: {judged:.3f} of the optimum; {summary['verdict']['state']}"
    )
    for user, each in summary["outage"]["users"].items():
        print(
            f"{user}: {each['share']:.1%} of windows above 1.25, {each['near_share']:.1%} above 1.1"
        )
    for user, ratio in steady["interference_ratio"].items():
        print(f"Interference of {user}: {ratio:.3f} of the margin")
    print(f"Late slots: {summary['late_slots_share']:.3%}")
    print(f"Cores: {summary['cores']:.2f} in the services, {cores:.2f} on the whole machine")
    for name, service in summary["stations"].items():
        print(f"{name}: {service['cores']:.2f} cores, at most {service['rss_mb']:.0f} MB")


def delayed(stack: Stack, out: Path) -> None:
    stack.compose("start")
    stack.await_run()
    time.sleep(DELAYED_S)
    stack.cellprice("fault", "add", "latency", "50ms")
    time.sleep(DELAYED_S)
    with stop(stack, out) as record:
        start_s = record.faults()[-1]["start_s"]
        before, after = (
            np.nanmedian(record.read(record.grid(*span, 1000)).of("down_round_trip_ms", CELLS), 0)
            for span in ((1, start_s), (start_s + 1, record.length_s))
        )
    for cell, old, new in zip(CELLS, before, after, strict=True):
        print(f"Round trip of {cell}: {old:.1f} ms, and {new - old:+.1f} with 50 ms each way")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="undisturbed (default 30)")
    parser.add_argument("--compose", type=int, choices=(1, 2), help="its major version")
    parser.add_argument("--scenario", default="paper", help="built in, or a file in the checkout")
    options = parser.parse_args()
    if not 5 <= options.seconds <= 3600:
        parser.error("--seconds must be between 5 and 3600")
    stack = Stack(major=options.compose, CELLPRICE_SCENARIO=options.scenario)
    with stack, tempfile.TemporaryDirectory() as folder:
        print(f"Compose {stack.compose('version', '--short').strip()}")
        undisturbed(stack, Path(folder, "undisturbed"), options.seconds)
        delayed(stack, Path(folder, "delayed"))


if __name__ == "__main__":
    try:
        main()
    except (pytest.skip.Exception, pytest.fail.Exception) as error:
        sys.exit(f"error: {error}")
