"""Processes that simulate. Each takes one job a line, and answers with one line.

They are plain subprocesses, because multiprocessing would import the caller's own script again.
"""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from cellprice.errors import CellpriceError, InputError
from cellprice.experiments.simulation.records import simulate_runs
from cellprice.launch.children import ONE_THREAD
from cellprice.report.results import write_results
from cellprice.scenario.model import Scenario


def in_workers(jobs: Iterable[str], count: int) -> Iterator[int]:
    """The place of each job as it is done. With one worker, the jobs run in this process."""
    waiting = enumerate(jobs)
    if count <= 1:
        for index, job in waiting:
            _do(job)
            yield index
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
            if failure := json.loads(answer or '[1, "a simulating process died"]'):
                raise (InputError if failure[0] == InputError.exit_status else CellpriceError)(
                    failure[1]
                )
            done = busy.pop(worker)
            hand_out(worker)
            yield done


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


def _do(job: str) -> None:
    keys = json.loads(job)
    folders = {int(seed): Path(folder) for seed, folder in keys["folders"].items()}
    simulate_runs(Scenario.model_validate(keys["scenario"]), folders)
    for folder in folders.values():
        write_results(folder, report=False, tables=False)


def _serve() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr  # a plug-in may print
    for job in sys.stdin:
        failure = None
        try:
            _do(job)
        except (CellpriceError, OSError) as error:
            failure = getattr(error, "exit_status", 1), str(error)
        print(json.dumps(failure), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
