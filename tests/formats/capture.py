"""Store what a release writes, for later releases to be tested against.

Run it with that release's Python: python tests/formats/capture.py tests/formats/NAME
It uses the command line only, so it works with any release.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PORTABLE = {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR", "PYTHONPATH": str(EXAMPLES)}
"""NumPy's AVX-512 code rounds exp and log differently, and not every processor has it."""

_BRIEF = ["--duration=4.5s", "--port=0", "--set=report_every=40ms"]
_EVENTS = """--set=events=[
    {type="margin", at="1s", user="m1", margin_db=-2.0},
    {type="gain", at="1.5s", cell="s2", cross_gain=4.0},
    {type="leave", at="1.6s", cell="s3"},
    {type="join", at="1.9s", cell="s3"},
]"""
_TRACES = [
    '--set=traces=[{name="walk", times_s=[0, 0.7, 1.3], factors=[0.8, 1.3, 0.9]}]',
    "--set=cells.s1.links.0.own_trace=walk",
]
_EVERY_FAULT = """--set=faults=[
    {type="latency", latency="5ms", jitter="2ms", distribution="pareto", correlation=0.5},
    {type="preset", preset="fibre", cells=["s1"], direction="up"},
    {type="ramp", latency="0ms", to="9ms", over="1s", duration="2s"},
    {type="trace", series={times_ms=[0, 100], delays_ms=[1, 3]}},
    {type="loss", probability=0.1, burst=2},
    {type="reorder", probability=0.1, latency="50ms"},
    {type="duplicate", probability=0.1, count=20},
    {type="partition", cells=["s2"], at="1s", duration="300ms"},
    {type="bandwidth", rate_kbps=5000},
    {type="reset", count=1, at="2s"},
    {type="pause", cells=["s1"], at="1s", duration="300ms"},
    {type="clock", cells=["s3"], speed=0.9, drift=0.01},
    {type="kill", cells=["s2"], at="2s", duration="500ms"},
    {type="restart", cells=["mbs"], at="2s"},
]"""
_PAPER = ["run", "paper", *_BRIEF, "--set=hosts=1"]
RUNS = {
    "assp": [*_PAPER, _EVERY_FAULT, "--duration=6s"],
    "sync": [*_PAPER, "--method=sync", _EVENTS],
    "naive": [*_PAPER, "--method=naive"],
    "robust": [*_PAPER, "--method=robust", _EVENTS, *_TRACES],
    "plug-in": [*_PAPER, "--method=pi_controller:PI", "--set=control.options.ki=0.001"],
    "agents-assp": ["agents", "field", *_BRIEF, "--duration=1s"],
    "agents-sync": ["agents", "field", *_BRIEF, "--duration=1s", "--method=sync"],
}
SWEEP = ["sweep", "paper", "--vary=delay=0ms,20ms", "--seeds=1", "--jobs=1", "--duration=1s"]
_SLOW = ["--set=slot=10ms", "--set=report_every=400ms"]
SWEEP += [*_SLOW, "--set=hosts=1"]
SEARCH = ["breakpoint", "paper", "--jobs=1", "--duration=1s", *_SLOW]


def start(*words, cwd):
    command = [sys.executable, "-m", "cellprice", *map(str, words)]
    return subprocess.Popen(command, env=os.environ | PORTABLE, cwd=cwd)


def capture_run(words, folder):
    with start(*words, "--out", folder, cwd=folder.parent) as process:
        while process.poll() is None:
            for path in folder.glob("state/*/checkpoint"):
                copy = folder.with_name(f"{folder.name}.state") / path.parent.name
                copy.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, copy)
                shutil.copy(path.with_name("plan.json"), copy)
            time.sleep(0.5)
    assert process.returncode == 0
    folder.with_name(f"{folder.name}.state").rename(folder / "checkpoints")


def capture(out):
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        for name, words in RUNS.items():
            capture_run(words, work / name)
        assert start(*SWEEP, "--out=sweep", cwd=work).wait() == 0
        assert start(*SEARCH, "--out=search", cwd=work).wait() == 0
        derived = shutil.ignore_patterns("logs", "report.html", "prices.csv", "interference.csv")
        shutil.copytree(work, out, ignore=derived, dirs_exist_ok=True)
    compose = ["compose", "uneven", "--method=robust", "--set=seed=4"]
    assert start(*compose, "--out=compose.yml", cwd=out).wait() == 0


if __name__ == "__main__":
    capture(Path(sys.argv[1]).resolve())
