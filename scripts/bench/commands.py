"""How long commands take, and what the paper's network costs.

Usage: python scripts/bench/commands.py    (about three minutes)
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cellprice.errors import CellpriceError
from cellprice.launch.client import ConsoleClient
from cellprice.record.reader import Record

CELLPRICE = [sys.executable, "-m", "cellprice"]
REPEATS = 5


def seconds_of(*words: str) -> float:
    began = time.perf_counter()
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


@contextmanager
def paper(out: Path, duration: str) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """A run to its end. Gives its process and the console's address."""
    words = [*CELLPRICE, "run", "paper", f"--duration={duration}", "--port=0", f"--out={out}"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as run:
        yield run, next(line for line in run.stdout if line.startswith("Dashboard")).split()[-1]
        run.communicate()


def time_a_run(out: Path) -> None:
    typed_at = time.time()
    with paper(out, "30s"):
        pass
    with Record(out) as record:
        samples = record.read(record.grid(0, 5, 100))
        heard = (samples["down_received"].values > 0).all(axis=1)
        first_s = record.started_at + samples.times_s[heard.argmax()] - typed_at
    summary = json.loads((out / "summary.json").read_text())
    sizes = ((name, (out / name).stat().st_size / 1e6) for name in ("run.sqlite", "report.html"))
    print(f"paper: every cell has an answer {first_s:.1f} s after the command")
    print(f"paper: {summary['cores']:.2f} cores, {summary['late_slots_share']:.2%} late slots")
    print("paper, 30 s:", ", ".join(f"{name} {size:.2f} MB" for name, size in sizes))


def time_commands(out: Path) -> None:
    def show(label: str, *words: str) -> None:
        median_s = statistics.median(seconds_of(*words) for _ in range(REPEATS))
        print(f"{label}: {median_s:.2f} s", flush=True)

    show("Python alone", sys.executable, "-c", "pass")
    show("--help", *CELLPRICE, "--help")
    with paper(out, "5min") as (run, url):
        time_s = 0.0
        while time_s < 5:
            time.sleep(0.5)
            with suppress(CellpriceError):
                time_s = ConsoleClient(url).state()["time_s"]
        show("status, beside the run", *CELLPRICE, "status", f"--url={url}")
        show(
            "fault add, beside the run",
            *CELLPRICE,
            "fault",
            "add",
            "latency",
            "1ms",
            f"--url={url}",
        )
        run.terminate()


def time_the_search(out: Path) -> None:
    taken_s = seconds_of(*CELLPRICE, "breakpoint", "paper", f"--out={out}")
    found = json.loads((out / "summary.json").read_text())
    ends = {"answer": found, "simulated": found["survey"], "mean": found["survey"]["mean"]}
    spans = (f"{name} {each['holds_ms']} to {each['fails_ms']} ms" for name, each in ends.items())
    print(f"breakpoint paper: {taken_s:.0f} s; {', '.join(spans)}")


if __name__ == "__main__":
    for measure in (time_a_run, time_commands, time_the_search):
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch))
