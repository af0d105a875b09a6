"""Start many local runs, several at once, and count those that fail. All ask for port 8470."""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.errors import CellpriceError
from cellprice.launch.processes import LocalRun


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--at-once", type=int, default=4)
    options = parser.parse_args()
    light = ["hosts=1", "slot=10ms", "report_every=100ms"]
    plan, began = make_plan(load_scenario("paper", overrides=light)), time.monotonic()

    def start(_: int) -> str | None:
        try:
            with tempfile.TemporaryDirectory() as out, LocalRun(plan, Path(out), port=None) as run:
                run.wait(stop=lambda: run.began)
        except CellpriceError as error:
            return str(error)
        return None

    with ThreadPoolExecutor(options.at_once) as pool:
        failures = [each for each in pool.map(start, range(options.runs)) if each]
    took_s = time.monotonic() - began
    print(*failures, f"{len(failures)} of {options.runs} runs failed, in {took_s:.0f} s", sep="\n")
    raise SystemExit(bool(failures))


if __name__ == "__main__":
    main()
