"""Services as forks of one process, and without it."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cellprice.launch.spawn import Forked, Spawner
from waiting import until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks them")

SERVICE = """
import os, sys
import numpy as np

print(np.random.random(), flush=True)
if sys.argv[1] == "stay":
    os.read(int(os.environ["CELLPRICE_LIFELINE_FD"]), 1)
sys.exit(3)
"""


@pytest.fixture
def spawner(tmp_path, monkeypatch):
    (tmp_path / "service.py").write_text(SERVICE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    spawner = Spawner()
    yield spawner
    spawner.close()


def test_forks_have_their_own_log_status_command_line_and_random_draws(spawner, tmp_path):
    logs = [tmp_path / name for name in ("a.log", "b.log")]
    staying = spawner.spawn("service", ["stay", "é"], logs[0])
    leaving = spawner.spawn("service", ["leave"], logs[1])
    assert isinstance(staying, Forked)
    leaving.wait(60)
    until(lambda: logs[0].read_text())
    title = Path(f"/proc/{staying.pid}/cmdline").read_text().rstrip("\0")
    assert title == f"{sys.executable} -m service stay é"
    assert staying.poll() is None
    staying.kill()
    staying.wait(60)
    assert (staying.poll(), leaving.poll()) == (-signal.SIGKILL, 3)
    assert float(logs[0].read_text()) != float(logs[1].read_text())


def test_a_long_command_line_is_shown_whole_in_a_bare_environment(tmp_path, monkeypatch):
    (tmp_path / "service.py").write_text(SERVICE)
    monkeypatch.setattr(os, "environ", {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])})
    with contextlib.closing(Spawner()) as spawner:
        process = spawner.spawn("service", ["stay", "x" * 1500], tmp_path / "log")
        until(lambda: (tmp_path / "log").read_text())
        assert "x" * 1500 in Path(f"/proc/{process.pid}/cmdline").read_text()
        process.kill()
        process.wait(60)


def test_without_the_server_a_service_starts_by_itself(spawner, tmp_path):
    os.kill(spawner._server.pid, signal.SIGKILL)
    process = spawner.spawn("service", ["leave"], tmp_path / "log")
    assert isinstance(process, subprocess.Popen)
    assert process.wait(60) == 3
