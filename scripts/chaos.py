"""The chaos test, for as long as you like, on local processes.

The first half has kills. The second has only faults that end no process, since a restart would
hide a leak. The exit status is 1 if a promise was broken.
"""

import argparse
import statistics
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from cellprice.errors import CellpriceError
from cellprice.launch.processes import fresh_folder
from cellprice.record.format import WATCHERS
from cellprice.record.reader import Record
from chaos.promises import broken_promises, rejoin_s
from chaos.storm import CELLS, STATIONS, History, Storm
from chaos.victims import local_processes

SERVICES = (*STATIONS, *WATCHERS)
MOST_REJOIN_S = 2.0


def rage(storm: Storm, seconds: float) -> float:
    """Gives the time from which no process was killed."""
    storm.add_echoes()
    while not storm.history.kills or storm.now_s() < seconds / 2:
        storm.kill_each_kind()
        storm.disturb(fatal=True)
        print(f"{storm.now_s():.0f} s: {len(storm.history.kills)} kills", file=sys.stderr)
    # Before the quiet half, because the first verdict makes the console load SciPy.
    storm.silence_a_cell()
    spared_s = storm.now_s()
    while storm.now_s() < max(seconds, spared_s + 10):
        storm.disturb(fatal=False)
    return spared_s


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def print_memory(record: Record, spared_s: float) -> None:
    print_row("Peak MB until minute", *SERVICES)
    print_row(*["---"] * (len(SERVICES) + 1))
    times_s = record.grid(0, record.length_s, 5000)
    rss_mb = record.read(times_s).of("rss_mb", SERVICES)
    for rows in np.array_split(np.arange(len(times_s)), 10):
        peaks = np.fmax.reduce(rss_mb[rows])
        print_row(f"{times_s[rows[-1]] / 60:.1f}", *(f"{peak:.1f}" for peak in peaks))
    slopes = []
    for values in rss_mb.T:
        known = np.isfinite(values) & (times_s > spared_s)
        slopes.append(np.polyfit(times_s[known] / 60, values[known], 1)[0])
    print_row(f"MB a minute after {spared_s / 60:.1f}", *(f"{slope:+.3f}" for slope in slopes))


def print_rejoins(record: Record, history: History) -> list[str]:
    """Gives those that took too long."""
    print_row("Killed", "Times", "Median kill to up (s)", "Median up to rejoined (s)", "Longest")
    print_row(*["---"] * 5)
    rejoins = {kill: rejoin_s(record, kill) for kill in history.kills}
    for kind in ("cell", "mbs", *WATCHERS):
        kills = [k for k in rejoins if k.service in (CELLS if kind == "cell" else [kind])]
        down_s = statistics.median(kill.up_s - kill.at_s for kill in kills)
        taken_s = [rejoins[kill] for kill in kills]
        figures = (down_s, statistics.median(taken_s), max(taken_s))
        print_row(kind, len(kills), *(f"{figure:.2f}" for figure in figures))
    return [
        f"{kill.service}, killed at {kill.at_s:.1f} s, took {taken_s:.1f} s to rejoin"
        for kill, taken_s in rejoins.items()
        if taken_s > MOST_REJOIN_S
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=2, help="default 2")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--method", default="assp")
    parser.add_argument("--out", type=Path, help="an empty or new folder; default under runs/")
    options = parser.parse_args()
    if not 0 < options.minutes <= 120:
        parser.error("--minutes must be above 0 and at most 120")
    out = fresh_folder(options.out, "chaos")
    with (
        local_processes(out, options.seed, options.method) as victim,
        Storm(victim, options.seed) as storm,
    ):
        spared_s = rage(storm, options.minutes * 60)
    history = storm.history
    with Record(out) as record:
        print(
            f"Seed {options.seed}, {record.length_s / 60:.1f} minutes, {len(history.kills)} kills "
            f"and {len(history.faults)} faults. The record is in {out}.\n"
        )
        print_memory(record, spared_s)
        print()
        broken = print_rejoins(record, history)
    print("\nReplaying every slot.", flush=True)
    broken += broken_promises(out, history)
    print("\n".join(f"BROKEN: {problem}" for problem in broken) or "Every promise held.")
    return bool(broken)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except CellpriceError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
