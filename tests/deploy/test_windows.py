"""Windows, imitated by taking away what its Python lacks."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

LIKE_WINDOWS = """
import os, signal, sys

for module in ("resource", "uvloop", "fcntl", "termios", "pwd", "grp"):
    sys.modules[module] = None
for name in ("getuid", "killpg", "fork", "getloadavg", "sched_getaffinity", "setsid"):
    vars(os).pop(name, None)
for name in ("SIGHUP", "SIGSTOP", "SIGCONT"):  # subprocess itself needs SIGKILL here
    vars(signal).pop(name, None)
"""
EACH_COMMAND = """
import json, sys
from cellprice.cli.main import main

for words in json.loads(sys.argv[1]):
    try:
        main(words)
    except SystemExit as ended:
        for stream in (sys.stdout, sys.stderr):
            print(f"<status {ended.code}>", file=stream, flush=True)
"""
RELEASED = Path(__file__).parents[1] / "formats/1"


@pytest.fixture
def windows(tmp_path):
    """Runs commands in one process, and gives what each printed."""
    (tmp_path / "sitecustomize.py").write_text(LIKE_WINDOWS)
    paths = [str(tmp_path), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    changes = {"PYTHONPATH": os.pathsep.join(paths), "PYTHONIOENCODING": "cp1252"}

    def run(commands, status=0):
        done = subprocess.run(
            [sys.executable, "-c", EACH_COMMAND, json.dumps(list(map(shlex.split, commands)))],
            capture_output=True,
            encoding="cp1252",
            cwd=tmp_path,
            env=os.environ | changes,
            timeout=120,
        )
        printed = done.stderr if status else done.stdout
        *each, rest = printed.split(f"<status {status}>\n")
        assert (len(each), rest) == (len(commands), ""), done.stderr
        return each

    return run


@pytest.mark.slow
def test_commands_that_start_no_station_work_on_windows(windows, tmp_path):
    (tmp_path / "delay.csv").write_text("time_s,rtt_ms\n0,10\n1,30\n2,20\n")
    shutil.copytree(RELEASED / "assp", tmp_path / "old")
    sweep = "--vary=delay=5ms,50ms --seeds=1 --duration=2s --jobs=2 --out=sweep"
    wanted = {
        "--help": "breakpoint",
        "new --cells=3 --users=2 --out=city.toml": "city.toml",
        "check city.toml": "revenue",
        "compose city.toml": "console",
        "schema": '"properties"',
        "trace delay.csv": "median   20",
        "run paper --simulate --duration=2s --out=one": "simulated",
        "report one": "report.html",
        "replay old": "matches",
        "compare one old --out=both.html": "both.html",
        f"sweep paper --simulate {sweep}": "report.html",
    }
    printed = dict(zip(wanted, windows(wanted), strict=True))
    for command, words in wanted.items():
        assert words in printed[command], command
    assert "properties" in json.loads(printed["schema"])
    assert len((tmp_path / "sweep/runs.csv").read_text().splitlines()) == 3


def test_the_others_point_to_docker_or_wsl(windows, tmp_path):
    for error in windows(["run paper", "proxy --port 0"], status=1):
        assert "use Docker or WSL" in error
        assert "Traceback" not in error
    assert not (tmp_path / "runs").exists()
