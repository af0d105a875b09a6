"""The record of 1,000 cells, and what guard does there, on a machine that cannot carry them.

Usage: python scripts/bench/record_size.py    (two minutes)
The run is slowed, so it has the slots, messages and samples that a faster machine would have.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from scale import draw_network, exchanges_in

from cellprice.analysis.worst import worst_outage
from cellprice.record.reader import Record

CELLS, DURATION_S, SLOWER = 1000, 30, 4


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        file, out = draw_network(CELLS, Path(scratch)), Path(scratch, "run")
        words = ["run", file, "--method=guard", f"--duration={DURATION_S}s", "--port=0"]
        command = [sys.executable, "-m", "cellprice", *words, f"--slower={SLOWER}", f"--out={out}"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        summary = json.loads((out / "summary.json").read_text())
        with Record(out) as record:
            taken = exchanges_in(record)
            sent, size = CELLS * DURATION_S / record.plan.report_every_s, record.path.stat().st_size
        print(f"record {size / 1e6:.1f} MB, with {taken / sent:.1%} of the messages")
        print(f"report {(out / 'report.html').stat().st_size / 1e6:.2f} MB")
    print(f"revenue {summary['realised']['second_half']['revenue_ratio']:.3f} of the optimum")
    print(f"outage {worst_outage(summary, 'share'):.1%}, peak {worst_outage(summary, 'peak'):.2f}")


if __name__ == "__main__":
    main()
