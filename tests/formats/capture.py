"""Store what a release writes, for later releases to be tested against.

Run it with that release's Python: python tests/formats/capture.py tests/formats/NAME
It uses the command line only, so it works with any release.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parents[1] / "examples"

_LATENCY = '{type="latency", latency="15ms", jitter="10ms"}'
_RESTARTS = """--set=faults=[
    {type="latency", latency="15ms", jitter="10ms"},
    {type="loss", probability=0.05},
    {type="restart", cells=["s2"], at="2.2s"},
    {type="restart", cells=["mbs"], at="5s"},
]"""
_OUTAGES = """--set=faults=[
    {type="latency", latency="15ms", jitter="10ms"},
    {type="latency", latency="600ms", at="3.5s"},
    {type="partition", cells=["s1"], at="2s", duration="900ms"},
]"""
_TRACES = [
    '--set=traces=[{name="walk", times_s=[0, 0.7, 1.3], factors=[0.8, 1.3, 0.9]}]',
    "--set=cells.s1.links.0.own_trace=walk",
    "--set=cells.s2.links.1.cross_trace=walk",
    "--set=cells.s2.links.1.trace_offset=400ms",
]
_FADING = """--set=channels=[
    {type="rayleigh", cell="s1", doppler_hz=12, correlation=0.4},
    {type="rician", cell="s2", user="m1", k_db=4, correlation=0.3},
    {type="rician", cell="s2", user="m2", k_db=-2, speed_mps=3},
    {type="no_fading", cell="s2", user="m3"},
    {type="nakagami", cell="s3", user="m2", m=2},
    {type="nakagami", cell="s3", user="m3", m=0.8, doppler_hz=30},
]"""
_MOVING = """--set=channels=[
    {type="shadowing", user="m1", speed_mps=14},
    {type="shadowing", user="m3", speed_mps=30, sigma_db=8, gains="cross"},
    {type="traffic", user="m2", on="500ms", off="300ms"},
    {type="estimate", cell="s2", error_db=2, error_lasts="20ms", lag="6ms"},
    {type="plugin", cell="s3", model="blockage:Blockage", options={share=0.4}},
]"""
_NO_FADING = '--set=channels=[{type="no_fading"}]'
_TIGHT = ["--set=pricing.total_min=5.0", "--set=pricing.total_max=12.0"]
_EXTREMES = [
    """--set=events=[
        {type="margin", at="0.8s", user="m1", margin_db=-28.0},
        {type="margin", at="1.6s", user="m1", margin_db=12.0},
        {type="margin", at="2.6s", user="m1", margin_db=-25.0},
        {type="gain", at="1s", cell="s3", user="m3", own_gain=0.002},
    ]""",
    '--set=channels=[{type="no_fading", user="m3"}]',
    "--set=pricing.total_max=70.0",
    '--set=traces=[{name="burst", times_s=[0, 2, 3, 1e6], factors=[1, 300, 1, 1]}]',
    "--set=cells.s2.links.1.own_trace=burst",
    "--set=cells.s2.links.1.cross_trace=burst",
]
_RUN = ["run", HERE / "network.toml", "--port=0", f"--set=faults=[{_LATENCY}]"]
_BRIEF = [*_RUN, "--duration=2.5s"]
_RESTARTED = [*_RUN, "--duration=8s", "--set=slot=4ms", "--set=report_every=80ms", _RESTARTS]
_STALE = [*_BRIEF, "--set=control.stale_slots=7"]
_AGENTS = ["agents", "field", "--port=0", "--set=slot=10ms", "--set=report_every=50ms"]
RUNS = {
    "assp": [*_RESTARTED, "--set=control.regularizer=0.5"],
    "assp-fading": [*_BRIEF, _FADING, *_TRACES, *_TIGHT],
    "assp-stale": [*_STALE, _MOVING],
    # Random ages are drawn from the bits of a gain, and only these are alike on all processors.
    "assp-random": [
        *_STALE,
        "--set=control.staleness=random",
        '--set=channels=[{type="no_fading"}]',
    ],
    "sync": [*_BRIEF, "--method=sync"],
    "naive": [*_BRIEF, "--method=naive", _FADING],
    "equal": [*_BRIEF, "--method=equal", _MOVING],
    "dual": [*_RESTARTED, "--method=dual"],
    "robust": [*_RESTARTED, "--method=robust", *_TRACES],
    "guard": [*_RESTARTED, "--method=guard", "--set=hosts=2"],
    "guard-moving": [*_RUN, "--method=guard", "--duration=7s", _MOVING, _OUTAGES, *_TRACES],
    "guard-tight": [*_RUN, "--method=guard", "--duration=4s", _FADING, *_TIGHT],
    "guard-extremes": [*_RUN, "--method=guard", "--duration=4s", *_EXTREMES],
    "robust-extremes": [*_RUN, "--method=robust", "--duration=4s", *_EXTREMES, _OUTAGES],
    "plug-in": [*_BRIEF, "--method=pi_controller:PI", "--set=control.options.ki=0.001"],
    "agents-assp": [*_AGENTS, "--duration=1.5s"],
    "agents-sync": [*_AGENTS, "--duration=1.5s", "--method=sync"],
    "agents-admm": [*_AGENTS, "--duration=4s", "--method=admm", "--fault=restart agent=n2 at=1s"],
}
SWEEP = ["sweep", "paper", "--vary=delay=0ms,20ms", "--seeds=1", "--jobs=1", "--duration=1s"]
_SLOW = ["--set=slot=10ms", "--set=report_every=400ms"]
SWEEP += [*_SLOW, "--set=hosts=1"]
SEARCH = ["breakpoint", "paper", "--jobs=1", "--duration=1s", *_SLOW]


def start(*words, cwd):
    command = [sys.executable, "-m", "cellprice", *map(str, words)]
    path = os.pathsep.join([str(EXAMPLES), *filter(None, [os.environ.get("PYTHONPATH")])])
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, cwd=cwd)


def capture_run(words, folder):
    with start(*words, "--out", folder, cwd=folder.parent) as process:
        while process.poll() is None:
            for path in folder.glob("state/*/checkpoint"):
                copy = folder.with_name(f"{folder.name}.state") / path.parent.name
                copy.mkdir(parents=True, exist_ok=True)
                with contextlib.suppress(FileNotFoundError):  # the run has just ended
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
