"""Jobs on joblib's workers: processes of this machine, or the backend that the caller has chosen.

A new worker imports this module before it is safe from Ctrl-C, so its imports must stay light.
"""

import contextlib
import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from multiprocessing.connection import Connection
from typing import TypeVar

import joblib

from cellprice.errors import CellpriceError, InputError
from cellprice.launch.spawn import ONE_THREAD

_Result = TypeVar("_Result")
_FEEDER_PATIENCE_S = 2.0
_OBJECTS_A_COLLECTION = 200_000
"""Or a new worker looks through its imports again and again."""


def in_workers(jobs: Iterable[Callable[[], _Result]], count: int) -> Generator[tuple[int, _Result]]:
    """The place and result of each job as it is done. One local worker is this process itself."""
    lifeline, held = multiprocessing.Pipe(duplex=False)
    parallel = joblib.Parallel(
        count,
        return_as="generator_unordered",
        batch_size=1,
        initializer=_prepare_worker,
        initargs=(lifeline,),
    )
    with _feeder_awaited(), lifeline, held:
        with _environment_for_workers():
            results = parallel(joblib.delayed(_numbered)(*each) for each in enumerate(jobs))
        try:
            for result in results:  # noqa: UP028 - "yield from" would close them, with a warning
                yield result
        except BrokenExecutor:
            raise CellpriceError("a simulating process died") from None
        finally:
            with warnings.catch_warnings(action="ignore"):  # that the other jobs are cancelled
                results.close()


@contextlib.contextmanager
def on_cluster(address: str) -> Iterator[None]:
    """In the block, jobs go to the Dask scheduler at ``address``."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask: pip install distributed") from None
    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"--cluster {address}: {error}") from None
    with client, joblib.parallel_config("dask"):
        yield


def _numbered(place: int, job: Callable[[], _Result]) -> tuple[int, _Result]:
    return place, job()


@contextlib.contextmanager
def _feeder_awaited() -> Iterator[None]:
    """joblib does not wait for the thread that feeds its workers, which frees their semaphores.
    If Python ends in the middle of that, the user is warned of a leak."""
    earlier = set(threading.enumerate())
    try:
        yield
    finally:
        for thread in set(threading.enumerate()) - earlier:
            if thread.name == "QueueFeederThread":
                thread.join(_FEEDER_PATIENCE_S)


@contextlib.contextmanager
def _environment_for_workers() -> Iterator[None]:
    """With a safe path, a file in the working folder cannot stand in for a library."""
    wanted = ONE_THREAD | {"PYTHONSAFEPATH": "1"}
    added = {name: value for name, value in wanted.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def _prepare_worker(lifeline: Connection) -> None:
    """A local worker ends when ``lifeline`` closes, which it does however the caller ends."""

    def end_with_caller() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    sys.stdout = sys.stderr  # what a plug-in prints stays out of the results
    threading.Thread(target=end_with_caller, daemon=True).start()
