"""What a cell of the paper's network sends and receives under TLS, with every packet's headers.

Usage: python scripts/bench/line.py [REPORT_EVERY ...]
It needs root and the rig's packages (docs/machines.md). Each run takes about 20 s.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from rig.machines import CELLS, FIRST_LINK_PORT, Machines

_MEASURED_S = 10
_ETHERNET_BYTES = 14
_LINKS = f"{FIRST_LINK_PORT}-{FIRST_LINK_PORT + len(CELLS)}"
_RULES = f"""
add table inet count
add chain inet count out {{ type filter hook output priority 0; }}
add chain inet count in {{ type filter hook input priority 0; }}
add rule inet count out tcp dport {_LINKS} counter
add rule inet count out tcp dport 8470 counter
add rule inet count in tcp sport {_LINKS} counter
add rule inet count in tcp sport 8470 counter
"""


def kbit_s(report_every: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder, Machines(Path(folder)) as machines:
        machines.start("console", f"--set=report_every={report_every}")
        for name in ("proxy", "mbs", *CELLS):
            machines.start(name)
        machines.await_links()
        machines.edge.run("nft", "--file", "-", input=_RULES)
        began = time.monotonic()
        time.sleep(_MEASURED_S)
        listed = json.loads(machines.edge.run("nft", "--json", "list", "table", "inet", "count"))
        cell_s = len(CELLS) * (time.monotonic() - began)
    counters = (
        each["rule"]["expr"][-1]["counter"] for each in listed["nftables"] if "rule" in each
    )
    return [(each["bytes"] + _ETHERNET_BYTES * each["packets"]) / 125 / cell_s for each in counters]


if __name__ == "__main__":
    print("| `report_every` | Link, up | Telemetry, up | Link, down | Telemetry, down |")
    print("|---|---|---|---|---|")
    for every in sys.argv[1:] or ("10ms", "50ms", "200ms"):
        print(f"| {every} | " + " | ".join(f"{rate:.0f}" for rate in kbit_s(every)) + " |")
