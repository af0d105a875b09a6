"""Windows, imitated by taking away what its Python lacks."""

import json
import os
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
RELEASED = Path(__file__).parents[1] / "formats/1"


@pytest.fixture
def windows(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(LIKE_WINDOWS)
    paths = [str(tmp_path), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    changes = {"PYTHONPATH": os.pathsep.join(paths), "PYTHONIOENCODING": "cp1252"}

    def run(*words, status=0):
        done = subprocess.run(
            [sys.executable, "-m", "cellprice", *map(str, words)],
            capture_output=True,
            encoding="cp1252",
            cwd=tmp_path,
            env=os.environ | changes,
            timeout=120,
        )
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout

    return run


@pytest.mark.slow
def test_commands_that_start_no_station_work_on_windows(windows, tmp_path):
    assert "breakpoint" in windows("--help")
    windows("new", "--cells=3", "--users=2", "--out=city.toml")
    assert "revenue" in windows("check", "city.toml")
    assert "console" in windows("compose", "city.toml")
    assert "properties" in json.loads(windows("schema"))
    (tmp_path / "delay.csv").write_text("time_s,rtt_ms\n0,10\n1,30\n2,20\n")
    assert "median   20" in windows("trace", "delay.csv")
    assert (
        "simulated" in windows("run", "paper", "--simulate", "--duration=2s", "--out=one").lower()
    )
    assert "report.html" in windows("report", "one")
    windows("replay", RELEASED / "assp")
    windows("compare", "one", RELEASED / "assp", "--out=both.html")
    sweep = ["--vary=delay=5ms,50ms", "--seeds=1", "--duration=2s", "--jobs=2", "--out=sweep"]
    windows("sweep", "paper", "--simulate", *sweep)
    assert len((tmp_path / "sweep/runs.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize("words", ["run paper", "proxy --port 0"])
def test_the_others_point_to_docker_or_wsl(windows, tmp_path, words):
    error = windows(*words.split(), status=1)
    assert "use Docker or WSL" in error
    assert "Traceback" not in error
    assert not (tmp_path / "runs").exists()
