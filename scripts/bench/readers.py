"""Time and peak memory of the readers on large invented files, each in a process of its own.

python scripts/bench/readers.py [CASE ...]
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

START_S = 1_740_000_000
DAY_AT_10_HZ = 864_000
MAXRSS_IN_MB = 2**20 if sys.platform == "darwin" else 2**10
draw = random.Random(1)


def stamp(seconds: float) -> str:
    return datetime.fromtimestamp(START_S + seconds, UTC).isoformat(" ", "microseconds")[:-6]


def ping(stamped: bool) -> Iterator[str]:
    yield "PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data."
    for number in range(1, DAY_AT_10_HZ + 1):
        delay_ms = 20 + draw.expovariate(0.1)
        prefix = f"[{stamp(number / 10 + delay_ms / 1e3)}] " if stamped else ""
        if draw.random() > 0.01:
            reply = f"icmp_seq={number % 2**16} ttl=57 time={delay_ms:.1f} ms"
            yield f"{prefix}64 bytes from 192.0.2.1: {reply}"
    yield "--- 192.0.2.1 ping statistics ---"
    yield f"{DAY_AT_10_HZ} packets transmitted, time {(DAY_AT_10_HZ - 1) * 100}ms"


def table() -> Iterator[str]:
    yield "timestamp,host,rtt_ms,rsrp,status"
    for row in range(200_000):
        yield f"{stamp(row / 10)},192.0.2.1,{draw.uniform(20, 90):.3f},{draw.randint(-99, -70)},ok"


def opencellid() -> Iterator[str]:
    yield "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,signal"
    for row in range(2_000_000):
        place = f"{draw.uniform(6, 15):.6f},{draw.uniform(47, 55):.6f}"
        yield f"LTE,262,1,{row % 9999},{10**7 + row},0,{place},1000,21,1,{START_S},{START_S},0"


def gains(cells: int) -> Iterator[str]:
    """Ten links a cell, of 600 moments."""
    yield "time_s,transmitter,receiver,gain_db,east_km,north_km"
    yield from (f"0.0,s{cell},s{cell},-60.0,{cell / 100},0.0" for cell in range(cells))
    for user in range(cells // 2):
        senders = ["macro", *(f"s{(2 * user + near) % cells}" for near in range(20))]
        levels = {sender: draw.uniform(-110, -70) for sender in senders}
        for moment in range(600):
            for sender in senders:
                levels[sender] += draw.gauss(0, 0.5)
                place = f"{user / 50},{moment / 1000}"
                yield f"{moment / 10},{sender},m{user},{levels[sender]:.1f},{place}"


def losses() -> Iterator[str]:
    yield "time_s,ue,path_loss_db"
    for moment in range(600):
        yield from (f"{moment / 10},u{ue},{draw.uniform(60, 90):.1f}" for ue in range(200))


GAINS = ["new", "--target-sinr=10", "--gains", "data.txt"]
TRACES = ",".join(f'{{name="t{ue}", file="data.txt", select="ue=u{ue}"}}' for ue in range(200))
NEW = ["new", "--near", "48.14,11.58", "--sites"]
CHECK = ["check", "paper", "--set", 'faults=[{type="trace", file="data.txt"}]']
CASES = {  # the lines, the command and its exit status
    "ping": (lambda: ping(False), ["trace", "data.txt"], 0),
    "stamped-ping": (lambda: ping(True), ["trace", "data.txt"], 0),
    "ping-in-check": (lambda: ping(False), CHECK, 0),
    "table": (table, ["trace", "data.txt"], 0),
    "opencellid": (opencellid, [*NEW, "data.txt"], 0),
    "gains": (lambda: gains(100), GAINS, 0),
    "gains-tenfold": (lambda: gains(1000), GAINS, 0),
    "traces": (losses, ["check", "paper", "--set", f"traces=[{TRACES}]"], 0),
    "short-lines": (lambda: ("1\n" * 999 + "1" for _ in range(16_000)), ["trace", "data.txt"], 2),
}


def measure(name: str) -> str:
    lines, words, expected = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.txt")
        with path.open("w") as file:
            file.writelines(f"{line}\n" for line in lines())
        began = time.perf_counter()
        command = [sys.executable, "-m", "cellprice", *words]
        with Path(folder, "output").open("w+") as output:
            process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode != expected:
                output.seek(0)
                sys.exit(f"{name}: {output.read()}")
        took_s, cpu_s = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
        return (
            f"{name:14} {path.stat().st_size / 2**20:4.0f} MB file  "
            f"{took_s:5.1f} s  {cpu_s:5.1f} s of CPU  "
            f"{usage.ru_maxrss / MAXRSS_IN_MB:4.0f} MB at most"
        )


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        print(measure(case), flush=True)
