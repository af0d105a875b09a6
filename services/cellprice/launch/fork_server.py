"""Imports what the services need once, and forks each of them. It runs on Linux only.

Its standard input is a socket that carries JSON, one value a packet. ``[module, options]`` starts a
service and gives its process id. With it come two descriptors: the log, and a pipe that the service
holds open for as long as it lives. A process id waits for that service and gives its exit status.
Until then the id is not used again, so the launcher can safely signal it.

The fork server of multiprocessing would not do: its children run the user's main script again.
"""

import gc
import importlib
import json
import os
import runpy
import socket
import sys
from pathlib import Path

import numpy as np
from setproctitle import setproctitle

_SHARED = ("console.service", "proxy.service", "station.main", "building.pricing")
_LONGEST_REQUEST = 2**16


def _import_shared() -> None:
    for name in (*(f"cellprice.{each}" for each in _SHARED), "numpy.random", "uvloop"):
        importlib.import_module(name)
    from cellprice.service.access import Access
    from cellprice.service.app import service_app

    service_app("", Access(None), state=dict, metrics=list)  # FastAPI imports more on first use


def _serve() -> tuple[str, list[str], int] | None:
    """Gives the request in a new child, and None in the server once the launcher has gone."""
    with socket.socket(fileno=os.dup(0)) as launcher:
        while True:
            packet, descriptors, _, _ = socket.recv_fds(launcher, _LONGEST_REQUEST, 2)
            if not packet:
                return None
            if isinstance(request := json.loads(packet), int):
                answer = os.waitstatus_to_exitcode(os.waitpid(request, 0)[1])
            elif not (answer := os.fork()):
                return *request, descriptors[0]
            for descriptor in descriptors:
                os.close(descriptor)
            launcher.send(b"%d" % answer)


def _become(module: str, options: list[str], log: int) -> None:
    os.setsid()
    with Path(os.devnull).open("rb") as nothing:
        for source, target in ((nothing.fileno(), 0), (log, 1), (log, 2)):
            os.dup2(source, target)
    setproctitle(" ".join([sys.executable, "-m", module, *options]))  # so ps tells them apart
    np.random.seed()  # noqa: NPY002 - or every process would give a plug-in the same draws
    gc.enable()
    sys.argv[1:] = options
    runpy.run_module(module, run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    gc.disable()
    _import_shared()
    gc.freeze()
    if service := _serve():
        _become(*service)
