"""The commands by task, each with what its help says. Listing them imports none of them."""

from typing import NamedTuple


class Command(NamedTuple):
    summary: str
    example: str
    """The words after ``cellprice``."""
    detail: str = ""


START_SERVICES = ("run", "agents")

GROUPS = {
    "Run": {
        "run": Command(
            "Run a scenario as local processes, on real sockets.",
            "run driving --method guard --duration 20s",
            "A missed limit gives exit status 1.",
        ),
        "agents": Command(
            "Solve a problem with agents that talk only to their neighbours.",
            "agents field --latency 20ms",
        ),
        "compose": Command(
            "Write the Compose file or the Swarm stack for a scenario.",
            "compose uneven --out uneven.yml",
        ),
        "proxy": Command(
            "Run the fault proxy by itself, for any TCP service.",
            "proxy --port 8474",
            "It has Toxiproxy's API.",
        ),
    },
    "Watch and change a running network": {
        "status": Command("Show its stations, faults and verdict.", "status"),
        "fault": Command(
            "Add, list and clear its faults.", "fault add latency 80ms --cell s2 --for 10s"
        ),
        "margin": Command("Change the interference that a user tolerates.", "margin m1 -6"),
    },
    "Read results": {
        "report": Command(
            "Print a run's verdict and save its report.",
            "report runs/first",
            "A folder's results are made again from its record.",
        ),
        "compare": Command(
            "Put finished runs in one table and on the same charts.",
            "compare runs/first runs/second",
        ),
        "replay": Command(
            "Repeat a run offline from its recorded messages.",
            "replay runs/first",
            "The exit status is 0 only if all matches, to within rounding.",
        ),
    },
    "Experiment": {
        "sweep": Command(
            "Run a scenario's key against methods and seeds.",
            "sweep driving --vary delay=5ms,100ms --methods assp,guard",
        ),
        "breakpoint": Command(
            "Find the largest added delay at which a method holds, or meets limits.",
            "breakpoint paper --method assp",
            "Without limits, the verdict judges each run.",
        ),
        "score": Command(
            "Put methods through a fixed set of channels and faults.",
            "score guard examples/pi_controller.py:PI",
            "The runs are simulated, unless you give --network.",
        ),
        "reproduce": Command(
            "Measure the paper's results, and say where they agree with it.",
            "reproduce --out paper",
            "It takes a few minutes.",
        ),
    },
    "Prepare your own inputs": {
        "new": Command(
            "Write a scenario from a table of gains, streets, sites or a random drop.",
            "new --cells 40 --users 10 --speed 1.4 --out city.toml",
        ),
        "check": Command("Validate a scenario and print its optimum.", "check city.toml"),
        "trace": Command("Show what is understood of a measured trace.", "trace ping.txt"),
        "schema": Command("Print the JSON Schema of a scenario file.", "schema > schema.json"),
    },
}
