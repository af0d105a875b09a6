"""Simulation in other processes: on this machine, and on a Dask cluster."""

import contextlib
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

from cellprice.errors import CellpriceError
from cellprice.experiments.simulation.workers import in_workers
from waiting import until

SCRIPT = """
import os, time
from cellprice.experiments.simulation.workers import in_workers

def job():
    print(f"worker {os.getpid()}\\n", end="")
    time.sleep(600)

try:
    list(in_workers([job, job], 2))
except KeyboardInterrupt:
    pass
"""
LATE_FEEDER = """
import threading, time

def linger(frame, event, _):
    feeding = threading.current_thread().name == "QueueFeederThread"
    if feeding and event == "call" and frame.f_code.co_name in ("close", "unregister"):
        time.sleep(0.2)

threading.setprofile(linger)
{}
time.sleep(0.3)
"""
"""As on a busy machine, joblib's thread is still freeing semaphores when the script ends."""
METHOD = """
from cellprice.control import AsspCell, AsspMacro, Method

print("loading")
MINE = Method(AsspCell, AsspMacro)
"""


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("text", "interrupted"),
    [(SCRIPT, True), (LATE_FEEDER.format(SCRIPT), True), (SCRIPT, False)],
    ids=["Ctrl-C", "Ctrl-C when busy", "killed"],
)
def test_the_workers_of_a_script_with_no_main_guard_print_and_end_with_it(
    tmp_path, text, interrupted
):
    (tmp_path / "script.py").write_text(text)
    (tmp_path / "work").mkdir()
    (tmp_path / "work/random.py").write_text("raise SystemExit('not the library')")
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        stderr=subprocess.PIPE,
        text=True,
        cwd=tmp_path / "work",
        start_new_session=True,
    ) as script:
        try:
            workers = [int(script.stderr.readline().removeprefix("worker ")) for _ in range(2)]
            if interrupted:
                os.killpg(script.pid, signal.SIGINT)
                assert (script.stderr.read(), script.wait()) == ("", 0)
        finally:
            script.kill()
        until(lambda: all(map(has_ended, workers)))


def test_a_worker_that_dies_is_an_error_and_the_next_jobs_get_new_workers():
    with pytest.raises(CellpriceError, match="process died"):
        list(in_workers([partial(signal.raise_signal, signal.SIGKILL)] * 2, 2))
    pids = dict(in_workers([os.getpid] * 3, 2))
    assert pids.keys() == {0, 1, 2}
    until(lambda: all(map(has_ended, pids.values())))


def test_a_cluster_is_for_simulation_only(cellprice):
    assert "needs --simulate" in cellprice("sweep", "paper", "--cluster=127.0.0.1:1", status=2)


@contextlib.contextmanager
def two_workers(folder):
    from distributed import Client

    worker = [sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", "--no-dashboard"]
    worker += ["--nthreads=1", "--host=127.0.0.1", f"--local-directory={folder}"]
    with contextlib.ExitStack() as stack:
        client = Client(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        stack.enter_context(client)
        for _ in range(2):
            process = stack.enter_context(subprocess.Popen([*worker, client.scheduler.address]))
            stack.callback(process.kill)
        client.wait_for_workers(2, timeout=120)
        yield client


@pytest.mark.slow
def test_a_sweep_on_two_workers_that_cannot_see_our_files_gives_the_same(cellprice, tmp_path):
    ours = str(tmp_path / "ours")

    def hide_our_files():
        def refuse(event, arguments):
            if event in ("open", "os.mkdir", "sqlite3.connect") and ours in str(arguments[0]):
                raise FileNotFoundError(arguments[0])

        sys.addaudithook(refuse)

    Path(ours).mkdir()
    Path(ours, "mine.py").write_text(METHOD)
    words = ["sweep", "paper", "--simulate", f"--methods={ours}/mine.py:MINE", "--seeds=1"]
    words += ["--vary=delay=5ms,50ms", "--duration=1s", "--jobs=1"]
    with two_workers(tmp_path / "theirs") as client:
        client.run(hide_our_files)
        cellprice(*words, f"--cluster={client.scheduler.address}", f"--out={ours}/far")
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) == 2
    cellprice(*words, f"--out={ours}/near")
    assert Path(ours, "far/runs.csv").read_text() == Path(ours, "near/runs.csv").read_text()
    assert "2 of 2 runs were done before" in cellprice(*words, f"--out={ours}/far")
