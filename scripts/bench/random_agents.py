"""How soon ``admm`` settles on the tests' random problems, in simulation, judged by CVXPY.

python scripts/bench/random_agents.py
python scripts/bench/random_agents.py --faults --problems 4 --slots 8000
"""

import argparse
import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from agents.random_problems import random_case
from agents.simulated_links import HARSH, decisions

FIRST_SEED = 2000
"""The method's constants were chosen on lower seeds."""
CHECKS = 100


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--problems", type=int, default=20)
    parser.add_argument("--slots", type=int, default=1000)
    parser.add_argument("--faults", action="store_true", help="a slow agent, delay, loss, a kill")
    options = parser.parse_args()
    every, links = max(options.slots // CHECKS, 1), HARSH if options.faults else {}
    settled = []
    print("| Seed | Within 1% from slot | Last error | CPU a step, ms |\n|---|---|---|---|")
    for seed in range(FIRST_SEED, FIRST_SEED + options.problems):
        case, began_s = random_case(seed), time.process_time()
        path = list(decisions(case.problem, options.slots, **links))[every - 1 :: every]
        step_ms = (time.process_time() - began_s) * 1e3 / options.slots / len(case.variables)
        errors = [case.error(x) for x in path]
        first = max((at + 1 for at, error in enumerate(errors) if not error <= 0.01), default=0)
        slot = (first + 1) * every if first < len(errors) else float("inf")
        settled.append(slot)
        print(f"| {seed} | {slot} | {errors[-1]:.2%} | {step_ms:.2f} |", flush=True)
    print(f"median {statistics.median(settled):g} slots, worst {max(settled):g}")


if __name__ == "__main__":
    main()
