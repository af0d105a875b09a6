"""The same scenarios and seed in simulation and on the network.

Usage: python scripts/bench/agreement.py    (about four minutes)
"""

import tempfile
from pathlib import Path

import cellprice
from cellprice.experiments.measures import MEASURES
from cellprice.words import shown, state_words

SHOWN = ("realised_revenue_ratio", "realised_interference_ratio", "outage_share", "round_trip_ms")
CONDITIONS = {
    "`assp`, no more": ("assp", {"type": "latency", "latency": "0ms"}),
    "`assp`, 40 ms": ("assp", {"type": "latency", "latency": "40ms"}),
    "`assp`, 80 ms": ("assp", {"type": "latency", "latency": "80ms"}),
    "`assp`, 30% of messages lost": ("assp", {"type": "loss", "probability": 0.3}),
    "`assp`, 5% of packets lost": ("assp", {"type": "packet_loss", "probability": 0.05}),
    "`robust`, 500 ms": ("robust", {"type": "latency", "latency": "500ms"}),
    "`sync`, 20 ms": ("sync", {"type": "latency", "latency": "20ms"}),
}


def main() -> None:
    titles = ["Added to `paper`", *(MEASURES[key].title for key in SHOWN), "State", "Late slots"]
    print(f"| {' | '.join(titles)} |\n{'|---' * len(titles)}|")
    for label, (method, fault) in CONDITIONS.items():
        with tempfile.TemporaryDirectory() as scratch:
            keys = {
                "method": method,
                "duration": "15s",
                "overrides": {"hosts": 1, "faults.+": fault},
            }
            runs = [
                cellprice.run("paper", simulate=each, out=Path(scratch, str(each)), **keys).summary
                for each in (True, False)
            ]
        figures = [
            ", ".join(shown(MEASURES[key].of(run), MEASURES[key].style) for run in runs)
            for key in SHOWN
        ]
        states = ", ".join(dict.fromkeys(state_words(run["verdict"]["state"]) for run in runs))
        row = [label, *figures, states, f"{runs[1]['late_slots_share']:.1%}"]
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
