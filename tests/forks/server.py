"""Imports the product once, and forks a process for each command that is asked of it.

Its standard input is a socket. A request is JSON, with these descriptors: a socket for the answers,
the caller's network namespace, the socket to this server, and those that the command is to have.
The answers are the command's process id and, once it has ended, its status.
"""

import fcntl
import gc
import importlib
import json
import os
import pkgutil
import runpy
import select
import signal
import socket
import sys
import tempfile

import numpy as np
from setproctitle import setproctitle

import cellprice.cli
from forks import programs
from namespaces import OUR_NETWORK, enter_network

_SERVICES = ("console.service", "proxy.service", "station.main", "building.problems")
_LIBRARIES = ("numpy.random", "scipy.optimize", "typer.rich_utils", "uvloop")
_LONGEST_REQUEST, _MOST_DESCRIPTORS = 2**17, 16


def _load():
    """A short run builds the checks of a scenario, and loads the compiled loops."""
    commands = (f"cli.{each.name}" for each in pkgutil.iter_modules(cellprice.cli.__path__))
    for name in (*(f"cellprice.{each}" for each in (*commands, *_SERVICES)), *_LIBRARIES):
        importlib.import_module(name)
    with tempfile.TemporaryDirectory() as folder:
        cellprice.run("paper", duration=0.1, simulate=True, out=folder)


def _serve():
    """Gives the request in a new process, and None in the server once its callers have gone."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that those who wait need no waiting for
    with socket.socket(fileno=os.dup(0)) as callers:
        while True:
            packet, descriptors, _, _ = socket.recv_fds(
                callers, _LONGEST_REQUEST, _MOST_DESCRIPTORS
            )
            if not packet:
                return None
            if not os.fork():
                break
            _close(descriptors)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    answers, *given = descriptors
    if pid := os.fork():
        try:
            _close(given)
            _wait_for(pid, answers)
        finally:
            os._exit(0)
    os.close(answers)
    return json.loads(packet), *given


def _wait_for(pid, answers):
    """The command does not outlive its caller, and its id is taken until the caller lets go."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        os.write(answers, b"%d" % pid)
        if answers not in select.select([answers, os.pidfd_open(pid)], [], [])[0]:
            ended = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
            status = ended.si_status if ended.si_code == os.CLD_EXITED else -ended.si_status
            os.write(answers, b"%d" % status)
            os.read(answers, 1)
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def _become(request, network, server, *given):
    if os.fstat(network).st_ino != OUR_NETWORK.stat().st_ino:
        enter_network(network)
    numbers = request["descriptors"]
    received, unused = (server, *given), max(numbers) + 1
    server, *copies = (fcntl.fcntl(each, fcntl.F_DUPFD_CLOEXEC, unused) for each in received)
    _close((network, *received))
    for copy, number in zip(copies, numbers, strict=True):
        os.dup2(copy, number)
    _close(copies)
    if request["new_session"]:
        os.setsid()
    os.chdir(request["cwd"])
    setproctitle(" ".join(request["command"]))
    os.environ.clear()
    os.environ.update(request["env"])
    np.random.seed()  # noqa: NPY002 - as in a new process
    programs.use_server(socket.socket(fileno=server))
    gc.enable()

    words = request["command"][1:]
    module, *sys.argv[1:] = words[words.index("-m") + 1 :]
    sys.path[0:1] = [] if "-P" in words else [request["cwd"]]
    runpy.run_module(module, run_name="__main__", alter_sys=True)


def _close(descriptors):
    for descriptor in descriptors:
        os.close(descriptor)


if __name__ == "__main__":
    gc.disable()
    _load()
    gc.collect()
    gc.freeze()
    if asked := _serve():
        _become(*asked)
