"""Processes that simulate. Each takes one job a line, and answers with one line.

They are plain subprocesses, because multiprocessing would import the caller's own script again.
"""

import contextlib
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from cellprice.analysis.pricing.summary import limited_figures
from cellprice.analysis.verdict import SUMMARY_POINTS
from cellprice.errors import CellpriceError, InputError
from cellprice.experiments.simulation.records import Copy, simulate_runs
from cellprice.launch.spawn import ONE_THREAD
from cellprice.record.reader import Record
from cellprice.report.results import write_results
from cellprice.scenario.model import Scenario


def in_workers(jobs: Iterable[str], count: int) -> Iterator[tuple[int, Any]]:
    """The place and result of each job as it is done. One worker is this process itself."""
    waiting = enumerate(jobs)
    if count <= 1:
        for index, job in waiting:
            yield index, _do(job)
        return
    answers: queue.Queue[tuple[IO[str], str]] = queue.Queue()
    busy: dict[IO[str], int] = {}

    def hand_out(worker: IO[str]) -> None:
        if following := next(waiting, None):
            busy[worker] = following[0]
            print(following[1], file=worker, flush=True)

    with contextlib.ExitStack() as stack:
        for _ in range(count):
            hand_out(stack.enter_context(_worker(answers)))
        while busy:
            worker, answer = answers.get()
            status, result = json.loads(answer or '[1, "a simulating process died"]')
            if status:
                raise (InputError if status == InputError.exit_status else CellpriceError)(result)
            done = busy.pop(worker)
            hand_out(worker)
            yield done, result


@contextlib.contextmanager
def _worker(answers: "queue.Queue[tuple[IO[str], str]]") -> Iterator[IO[str]]:
    """Gives its input. It ends with that, so also if this process is killed."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=ONE_THREAD | os.environ,
        process_group=0,
    ) as process:
        jobs, lines = process.stdin, process.stdout
        assert jobs and lines

        def listen() -> None:
            for line in lines:
                answers.put((jobs, line))
            answers.put((jobs, ""))

        listener = threading.Thread(target=listen)
        listener.start()
        try:
            yield jobs
        finally:
            process.kill()
            listener.join()


def _do(job: str) -> Any:
    """A job with ``folders`` leaves whole runs there. One with ``copies`` gives their figures."""
    keys = json.loads(job)
    scenario = Scenario.model_validate(keys["scenario"])
    if "copies" in keys:
        return _figures(scenario, keys["copies"])
    copies = [Copy(int(seed), Path(folder)) for seed, folder in keys["folders"].items()]
    simulate_runs(scenario, copies)
    for copy in copies:
        write_results(copy.folder, report=False, tables=False)
    return None


def _figures(scenario: Scenario, asked: list[tuple[int, float]]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch:
        copies = [Copy(seed, Path(tempfile.mkdtemp(dir=scratch)), added) for seed, added in asked]
        simulate_runs(scenario, copies)
        figures = []
        for copy in copies:
            with Record(copy.folder) as record:
                figures.append(limited_figures(record, SUMMARY_POINTS))
        return figures


def _serve() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr  # a plug-in may print
    for job in sys.stdin:
        try:
            answer = 0, _do(job)
        except (CellpriceError, OSError) as error:
            answer = getattr(error, "exit_status", 1), str(error)
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
